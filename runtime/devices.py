"""`stencilgen devices`: what OpenCL offers here, and which device a run would take."""

from collections.abc import Sequence
from typing import Any

from runtime.command_line import add_device_options, exit_status, new_parser
from runtime.communicator import Communicator
from runtime.device.choose import choose_device, compiles, label, prepare
from runtime.driver.memory import in_bytes, memory_available
from stencilgen.drivers import Kind, is_gpu, kind_of
from stencilgen.opencl import INSTALL, find_devices


def _describe(device: Any) -> str:
    count = device.max_compute_units
    facts = [
        f"{count} {'compute unit' if is_gpu(device) else 'thread'}{'s' * (count != 1)}",
        in_bytes(memory_available(device, Communicator()).total_bytes),
        "single and double precision" if device.double_fp_config else "single precision only",
        f"driver {device.driver_version.strip()}",
    ]
    return ", ".join(facts if compiles(device) else [*facts, "CANNOT COMPILE a kernel"])


def _reason(chosen: Any, devices: list[Any], name: str | None) -> str:
    if len(devices) == 1:
        return "it is the only one"
    if name:
        return f"it is the first that works and matches {name!r}"
    return "it is the first that works. GPUs with their own memory come first, then other GPUs, PoCL, and the rest"


def _report(name: str | None, threads: int | None) -> None:
    prepare(name, threads, Communicator())
    failures: list[str] = []
    devices = find_devices(failures.append)
    for number, device in enumerate(devices, 1):
        print(f"{number}. {label(device)}\n   {kind_of(device).value}\n   {_describe(device)}")
    for failure in failures:
        print(f"Passed over: {failure}")
    chosen = choose_device(name, threads, False, Communicator())
    print(f"\nA run would take {devices.index(chosen) + 1}, {chosen.name.strip()}: {_reason(chosen, devices, name)}.")
    if len(devices) > 1:
        print('Choose another with --device "cpu", "gpu" or part of its name.')
    if kind_of(chosen) in (Kind.OTHER_CPU, Kind.SIMULATOR) or not compiles(chosen):
        print(f"There are better runtimes. {INSTALL}")


def main(argv: Sequence[str] | None = None, prog: str = "stencilgen devices") -> int:
    parser = new_parser(prog, "List the OpenCL devices, and say which a run would take and why.", "", "--device cpu")
    add_device_options(parser)
    arguments = parser.parse_args(argv)
    return exit_status(lambda: _report(arguments.device, arguments.threads))
