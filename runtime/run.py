"""`python -m runtime.run case.toml`"""

import argparse
import errno
import sys
from collections.abc import Sequence

from runtime.case import load_case
from runtime.device.mpi import comm_world, launched_rank
from runtime.driver.simulation import check, simulate
from runtime.errors import InputError, RunError

_STATUS = "Exit status: 0 done, or stopped by a signal; 1 a write failed; 2 bad input or no device; 3 unstable flow."
_INTERRUPTED = 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m runtime.run", description="Simulate wind over terrain.", epilog=_STATUS, allow_abbrev=False
    )
    add = parser.add_argument
    add("case", help="the case file, in TOML")
    add("--output", metavar="FILE", help="the netCDF file to write; an earlier one is renamed")
    add("--set", action="append", default=[], metavar="table.key=VALUE", help="change a key of the case; repeatable")
    add("--threads", type=int, metavar="N", help="CPU threads, for each MPI rank; all cores if left out")
    add("--device", metavar="NAME", help='"cpu", "gpu" or part of a device\'s name; a GPU if there is one')
    add("--check", action="store_true", help="print the mesh, time steps, memory and run time, and run nothing")
    add("--restart", action="store_true", help="continue from the newest checkpoint")
    add("--profile", action="store_true", help="print the time spent in each kernel")
    add("--quiet", action="store_true", help="print no summary and no progress")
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


def _fail(message: str, status: int) -> int:
    """An error that gets this far has been raised on every rank."""
    if launched_rank() == 0:
        print(message, file=sys.stderr)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    try:
        _run(_parser().parse_args(argv))
    except RunError as error:
        return _fail(f"error: {error}", error.exit_status)
    except KeyboardInterrupt:
        return _fail("Interrupted before the run began.", _INTERRUPTED)
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOMEM:
            raise
        cure = "Use a coarser domain.spacing or a smaller domain.size; --check estimates the need."
        return _fail(f"error: the memory ran out. {cure}", InputError.exit_status)
    return 0


if __name__ == "__main__":
    sys.exit(main())
