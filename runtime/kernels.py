"""Find the generated kernels of a case, and generate them first if they are missing or stale."""

import json
import os
import runpy
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import platformdirs

from runtime.errors import InputError
from stencilgen.errors import SpecError
from stencilgen.fingerprint import GENERATED, fingerprint, folder_name

Json = dict[str, Any]


def cache_folder(name: str) -> Path:
    """A folder for what can be made again. Without a home to write in, it lasts for this run."""
    folder = Path(os.environ.get("STENCILGEN_CACHE") or platformdirs.user_cache_dir("stencilgen")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    return Path(tempfile.mkdtemp(prefix="stencilgen-"))


@dataclass
class Kernels:
    """A folder that the generator wrote."""

    folder: Path

    @cached_property
    def manifest(self) -> Json:
        return json.loads((self.folder / "manifest.json").read_text(encoding="utf-8"))

    @cached_property
    def thermodynamics(self) -> dict[str, Callable[..., Any]]:
        return runpy.run_path(str(self.folder / "thermodynamics.py"))

    def source(self, precision: str, names: list[str]) -> str:
        paths = (self.folder / precision / f"{name}.cl" for name in ["prelude", *names])
        return "\n".join(path.read_text(encoding="utf-8") for path in paths)

    def is_for(self, spec_hash: str) -> bool:
        try:
            return bool(self.manifest["spec_hash"] == spec_hash)
        except (OSError, ValueError, KeyError):
            return False


def find_kernels(scheme: str, user_spec: Path | None, say: Callable[[str], None]) -> Kernels:
    spec_hash = fingerprint(scheme, user_spec)
    if (shipped := Kernels(GENERATED / folder_name(scheme))).is_for(spec_hash):
        return shipped
    folder = cache_folder("kernels") / spec_hash
    if not Kernels(folder).is_for(spec_hash):
        say(f"Generating kernels for {user_spec or 'the edited specs'}")
        _generate(scheme, user_spec, folder)
    return Kernels(folder)


def _generate(scheme: str, user_spec: Path | None, folder: Path) -> None:
    from stencilgen.build import generate, write_files

    try:
        files = generate(scheme, user_spec)
    except SpecError as error:
        raise InputError(str(error)) from None
    draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=folder.parent))
    write_files(files, draft)
    if folder.exists() and not Kernels(folder).is_for(folder.name):
        shutil.rmtree(folder, ignore_errors=True)
    try:
        draft.rename(folder)
    except OSError:  # Another process finished the same kernels first.
        shutil.rmtree(draft)
