"""The small files that lie beside a grid and say where it is."""

from pathlib import Path

from runtime.text import read_text


def read_sidecar(path: Path, *suffixes: str) -> str | None:
    for suffix in suffixes:
        for sidecar in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if sidecar != path and sidecar.is_file():
                return read_text(sidecar, "terrain.file").strip() or None
    return None
