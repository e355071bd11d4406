"""Keep what each item last measured, and on what."""

import json
import os
import platform
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path

from benchmarks.item import Result
from runtime.errors import InputError
from stencilgen.host import usable_cores


@dataclass
class Record:
    result: Result
    hardware: str


def describe_hardware() -> str:
    processor, software = platform.processor() or platform.machine(), [platform.system()]
    with suppress(OSError, KeyError):
        facts = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text("utf-8"), re.MULTILINE))
        processor = f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"
    for package in ("pyopencl", "pocl-binary-distribution"):
        with suppress(metadata.PackageNotFoundError):
            software.append(f"{package} {metadata.version(package)}")
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{processor}, {usable_cores()} cores, {memory:.0f} GiB; {', '.join(software)}"


def _path(root: Path, name: str) -> Path:
    return root / "benchmarks" / "figures" / f"{name}.json"


def load(root: Path, name: str) -> Record | None:
    try:
        saved = json.loads(_path(root, name).read_text("utf-8"))
        return Record(Result(**saved["result"]), saved["hardware"])
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{_path(root, name)} is damaged. Delete it, or run {name} again.") from None


def save(root: Path, name: str, record: Record) -> None:
    saved, path = asdict(record), _path(root, name)
    saved["result"]["values"] = {key: float(f"{value:.6g}") for key, value in record.result.values.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(saved, indent=1, ensure_ascii=False) + "\n", "utf-8")
