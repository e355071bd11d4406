"""What the runtime's commands share: their help, the options of a run, and how a failure ends them."""

import argparse
import gc
import sys
from collections.abc import Callable

from runtime.device.mpi import launched_rank
from runtime.driver.memory import explaining_lack_of_memory
from runtime.errors import InputError, RunError
from stencilgen.errors import explain_missing

_INTERRUPTED = 130


def new_parser(prog: str, description: str, *examples: str, epilog: str = "") -> argparse.ArgumentParser:
    """An example is what follows the command's name."""
    shown = "".join(f"  {prog} {example}".rstrip() + "\n" for example in examples)
    return argparse.ArgumentParser(
        prog=prog,
        description=description,
        epilog=f"example{'s' * (len(examples) > 1)}:\n{shown}\n{epilog}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def add_device_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--threads", type=int, metavar="N", help="CPU threads, for each MPI rank; all cores if left out")
    add("--device", metavar="NAME", help='"cpu", "gpu" or part of a name that `stencilgen devices` lists')


def add_run_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--set", action="append", default=[], metavar="table.key=VALUE", help="change a key of the case; repeatable")
    add_device_options(parser)
    add("--check", action="store_true", help="print the mesh, time steps, memory and run time, and run nothing")
    add("--quiet", action="store_true", help="print no summary and no progress")


def exit_status(command: Callable[[], None], interrupted: str = "Interrupted.") -> int:
    """Run a command, and turn the failures that a user can meet into messages."""
    gc.freeze()  # What was imported lives to the end. Looking for garbage in it would take a tenth of a second.
    try:
        with explaining_lack_of_memory():
            command()
    except RunError as error:
        return _fail(f"error: {error}", error.exit_status)
    except ModuleNotFoundError as error:
        return _fail(f"error: {explain_missing(error)}", InputError.exit_status)
    except KeyboardInterrupt:
        return _fail(interrupted, _INTERRUPTED)
    return 0


def _fail(message: str, status: int) -> int:
    """An error that gets this far has been raised on every rank."""
    if launched_rank() == 0:
        print(message, file=sys.stderr)
    return status
