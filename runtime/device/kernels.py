"""Find the generated kernels of a case, and generate them first if they are missing or stale."""

import json
import os
import runpy
import shutil
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from runtime.errors import InputError
from runtime.text import printable
from stencilgen.errors import SpecError
from stencilgen.fingerprint import GENERATED, fingerprint, folder_name
from stencilgen.host import cache_folder
from stencilgen.manifest import Manifest


@dataclass
class Kernels:
    """A folder that the generator wrote."""

    folder: Path
    #: The shipped kernels, if these are a change to them.
    original: "Kernels | None" = None

    @cached_property
    def manifest(self) -> Manifest:
        return Manifest.from_json((self.folder / "manifest.json").read_text(encoding="utf-8"))

    @cached_property
    def thermodynamics(self) -> dict[str, Callable[..., Any]]:
        return runpy.run_path(str(self.folder / "thermodynamics.py"))

    def source(self, precision: str, names: list[str]) -> str:
        paths = (self.folder / precision / f"{name}.cl" for name in ["prelude", *names])
        return "\n".join(path.read_text(encoding="utf-8") for path in paths)

    def reusable(self, precision: str, names: list[str]) -> tuple[list[str], list[str]]:
        """The original's kernels among `names`, in its order, and those of them whose text is unchanged."""
        with suppress(OSError, ValueError, KeyError):
            if original := self.original:
                known = [name for name in original.manifest.kernels if name in names]
                return known, [n for n in known if original.source(precision, [n]) == self.source(precision, [n])]
        return [], []

    def is_for(self, spec_hash: str) -> bool:
        try:
            return self.manifest.spec_hash == spec_hash
        except (OSError, ValueError, KeyError):
            return False


def find_kernels(scheme: str, user_spec: Path | None, say: Callable[[str], None]) -> Kernels:
    try:
        own_hash = fingerprint(scheme, user_spec)
    except OSError as error:
        name = printable(error.filename or user_spec, 1000)
        raise InputError(f"physics.equations: cannot read {name}: {error.strerror}. Name a Python file.") from None
    if (shipped := Kernels(GENERATED / folder_name(scheme))).is_for(own_hash):
        return shipped
    cache = cache_folder("kernels")
    # Only running a spec tells which other files it reads, so their list is kept beside the kernels.
    home = os.fsencode(user_spec.resolve()) if user_spec else b""
    source_list = cache / f"{own_hash}-{zlib.crc32(home):08x}.json"
    with suppress(OSError, ValueError, TypeError):
        spec_hash = fingerprint(scheme, user_spec, json.loads(source_list.read_text(encoding="utf-8")))
        if (cached := Kernels(cache / spec_hash, shipped)).is_for(spec_hash):
            return cached
    say(f"Generating kernels for {printable(user_spec or 'the edited specs', 1000)}")
    try:
        return Kernels(_generate(scheme, user_spec, source_list), shipped)
    except OSError as error:
        raise InputError(f"Cannot keep kernels in {cache}: {error.strerror}. Set STENCILGEN_CACHE.") from None


def _generate(scheme: str, user_spec: Path | None, source_list: Path) -> Path:
    from stencilgen.build import generate, write_files  # SymPy and loopy are slow to load.

    try:
        files = generate(scheme, user_spec)
    except SpecError as error:
        raise InputError(str(error)) from None
    manifest = Manifest.from_json(files["manifest.json"])
    folder = source_list.parent / manifest.spec_hash
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder.parent) as name:
        draft = Path(name)
        write_files(files, draft / "kernels")
        write_files({"sources.json": json.dumps(manifest.sources)}, draft)
        if folder.exists() and not Kernels(folder).is_for(folder.name):
            shutil.rmtree(folder, ignore_errors=True)
        try:
            (draft / "kernels").rename(folder)
        except OSError:
            if not Kernels(folder).is_for(folder.name):  # Else another process finished the same kernels first.
                raise
        (draft / "sources.json").replace(source_list)
    return folder
