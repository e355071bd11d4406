"""`stencilgen run case.toml`, or `python -m runtime.run case.toml`"""

import argparse
import sys
from collections.abc import Sequence

from runtime.case import load_case
from runtime.command_line import add_run_options, exit_status, new_parser
from runtime.device.mpi import comm_world
from runtime.driver.simulation import check, simulate

_STATUS = """exit status:
  0 done, or stopped by a signal; 1 a write failed; 2 bad input or no device; 3 unstable flow"""


def _parser(prog: str) -> argparse.ArgumentParser:
    examples = ("case.toml", "case.toml --set time.duration=7200 --restart")
    parser = new_parser(prog, "Simulate the wind of a case file.", *examples, epilog=_STATUS)
    add = parser.add_argument
    add("case", help="the case file, in TOML")
    add("--output", metavar="FILE", help="the netCDF file to write; an earlier one is renamed")
    add_run_options(parser)
    add("--restart", action="store_true", help="continue from the newest checkpoint")
    add("--profile", action="store_true", help="print the time spent in each kernel")
    return parser


def _run(arguments: argparse.Namespace) -> None:
    comm = comm_world()
    with comm.failing_together():
        case = load_case(arguments.case, arguments.set)
    hardware = {"threads": arguments.threads, "device": arguments.device}
    if arguments.check:
        report = check(case, **hardware)
        if comm.rank == 0:
            print(report)
    else:
        flags = {name: getattr(arguments, name) for name in ("restart", "profile", "quiet")}
        simulate(case, arguments.output, **hardware, **flags)


def main(argv: Sequence[str] | None = None, prog: str = "python -m runtime.run") -> int:
    return exit_status(lambda: _run(_parser(prog).parse_args(argv)), "Interrupted before the run began.")


if __name__ == "__main__":
    sys.exit(main())
