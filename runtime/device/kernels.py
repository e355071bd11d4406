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
from stencilgen.fingerprint import GENERATED, SCHEMES, WARM_RAIN, fingerprint, folder_name
from stencilgen.host import cache_folder
from stencilgen.manifest import Manifest


@dataclass
class Kernels:
    """A folder that the generator wrote."""

    folder: Path
    #: The shipped kernels, if these are a change to them. A shipped change lacks the files that it shares with them.
    original: "Kernels | None" = None

    def _path(self, name: str) -> Path:
        is_shared = self.folder.parent == GENERATED and not (self.folder / name).exists()
        return (self.original.folder if self.original and is_shared else self.folder) / name

    @cached_property
    def manifest(self) -> Manifest:
        return Manifest.from_json((self.folder / "manifest.json").read_text(encoding="utf-8"))

    @cached_property
    def thermodynamics(self) -> dict[str, Callable[..., Any]]:
        return runpy.run_path(str(self._path("thermodynamics.py")))

    def source(self, precision: str, names: list[str]) -> str:
        paths = (self._path(f"{precision}/{name}.cl") for name in ["prelude", *names])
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
    shipped = Kernels(GENERATED / folder_name(SCHEMES[0] if scheme == WARM_RAIN else scheme))
    if (stock := Kernels(GENERATED / folder_name(scheme), shipped) if scheme == WARM_RAIN else shipped).is_for(
        own_hash
    ):
        return stock
    cache = cache_folder("kernels")
    # Only running a spec tells which other files it reads, so their list is kept beside the kernels.
    # A spec that could read anything has no such list, and is run every time.
    home = os.fsencode(user_spec.resolve()) if user_spec else b""
    source_list = cache / f"{own_hash}-{zlib.crc32(home):08x}.json"
    with suppress(OSError, ValueError, TypeError):
        spec_hash = fingerprint(scheme, user_spec, json.loads(source_list.read_text(encoding="utf-8")))
        if (cached := Kernels(cache / spec_hash, shipped)).is_for(spec_hash):
            return cached
    from stencilgen.build import load  # SymPy and loopy are slow to load.

    try:
        model = load(scheme, user_spec)
        if not Kernels(folder := cache / model.spec_hash).is_for(model.spec_hash):
            say(f"Generating kernels for {printable(user_spec or 'the edited specs', 1000)}")
            _keep(model.files(), folder)
        if model.sources is not None:
            with tempfile.TemporaryDirectory(prefix=".draft-", dir=cache) as name:
                (draft := Path(name) / "sources.json").write_text(json.dumps(model.sources), encoding="utf-8")
                draft.replace(source_list)
    except SpecError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise InputError(f"Cannot keep kernels in {cache}: {error.strerror}. Set STENCILGEN_CACHE.") from None
    return Kernels(folder, shipped)


def _keep(files: dict[str, str], folder: Path) -> None:
    from stencilgen.build import write_files

    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder.parent) as name:
        draft = Path(name)
        write_files(files, draft / "kernels")
        if folder.exists() and not Kernels(folder).is_for(folder.name):
            shutil.rmtree(folder, ignore_errors=True)
        try:
            (draft / "kernels").rename(folder)
        except OSError:
            if not Kernels(folder).is_for(folder.name):  # Else another process finished the same kernels first.
                raise
