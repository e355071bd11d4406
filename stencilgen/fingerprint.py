"""A hash of everything that shapes the generated kernels, computed without loading SymPy."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).parent
#: The libraries that shape the text are pinned, so a change of theirs comes with a change of this list.
_PINNED = "sympy 1.14.0, loopy 2025.2, islpy 2025.2.5, jinja2 3.1.6"
_SOURCES = (
    "build.py",
    "manifest.py",
    "toolkit.py",
    "user_spec.py",
    "analysis/evaluate.py",
    "analysis/fourier.py",
    "language/**/*.py",
    "lowering/**/*.py",
    "specs/**/*.py",
    "templates/*.j2",
)

SCHEMES = ("split-explicit", "leapfrog")
#: The first scheme with water. Its folder in generated/ holds only the files that differ from that scheme's.
WARM_RAIN = "warm-rain"
MODELS = (*SCHEMES, WARM_RAIN)
GENERATED = _PACKAGE.parent / "generated"


def folder_name(scheme: str) -> str:
    return scheme.replace("-", "_")


def file_hash(path: Path) -> str:
    # Line ends are evened out, so that a checkout on Windows is not stale.
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def fingerprint(scheme: str, user_spec: Path | None = None, sources: Iterable[str] = (), content: str = "") -> str:
    """`sources` are the other files that the user's spec reads, as paths from its folder.

    Where those cannot be known, `content` is a hash of the program that the spec gave.
    """
    paths = sorted({path for pattern in _SOURCES for path in _PACKAGE.glob(pattern)})
    parts = [
        _PINNED,
        scheme,
        *(f"{path.relative_to(_PACKAGE).as_posix()} {file_hash(path)}" for path in paths),
    ]
    if user_spec is not None:
        parts += [content, file_hash(user_spec), *(file_hash(user_spec.parent / source) for source in sources)]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
