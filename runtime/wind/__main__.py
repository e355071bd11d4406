"""The options of `stencilgen wind`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from runtime.case.model import Surface
from runtime.command_line import add_run_options, exit_status, new_parser
from runtime.device.mpi import comm_world
from runtime.wind.directions import Directions
from runtime.wind.files import Files
from runtime.wind.request import Request

_DESCRIPTION = """Map the steady, neutral wind over a terrain file.

It leaves a picture (wind.png), a GeoTIFF (wind.tif), the netCDF file (wind.nc)
and the case (wind.toml). Earlier ones are renamed. After an interruption, the
same command continues."""
_EXAMPLES = (
    "dem.tif --speed 8 --direction 270",
    "dem.tif --speed 8 --direction 0 90 180 270 --heights 80 120 --output site.nc",
)
#: Of a weather station, and of a turbine's hub.
_USUAL_HEIGHTS = (10.0, 100.0)


def _roughness(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text).expanduser()


def _parser(prog: str) -> argparse.ArgumentParser:
    parser = new_parser(prog, _DESCRIPTION, *_EXAMPLES)
    add = parser.add_argument
    add("terrain", nargs="+", type=Path, metavar="TERRAIN", help="the ground's heights: one file, or tiles")
    add("--speed", type=float, required=True, metavar="M/S", help="of the wind over undisturbed ground")
    add(
        "--direction",
        type=float,
        nargs="+",
        action="extend",
        required=True,
        metavar="DEGREES",
        help="where the wind comes from, clockwise from true north; several make a file for PyWake",
    )
    add("--height", type=float, default=10.0, metavar="METRES", help="above ground, of --speed (default: 10)")
    add(
        "--roughness",
        type=_roughness,
        default=Surface().roughness,
        metavar="Z0_OR_FILE",
        help="the roughness length in metres, or a map of it (default: %(default)s, grass)",
    )
    add(
        "--resolution",
        type=float,
        metavar="METRES",
        help="of the cells at the ground (default: as a few minutes allow)",
    )
    add(
        "--heights",
        type=float,
        nargs="+",
        metavar="METRES",
        help="above ground, at which to write the wind; the map shows the first (default: --height, 10 and 100)",
    )
    add("--output", type=Path, default=Path("wind.nc"), metavar="FILE", help="the other files take its name")
    add_run_options(parser)
    add("--restart", action="store_true", help="fail unless there is an interrupted run to continue")
    return parser


def _wind(options: argparse.Namespace) -> None:
    comm = comm_world()
    with comm.failing_together():
        files = Files(options.output.expanduser())
        request = Request(
            [file.expanduser() for file in options.terrain],
            options.speed,
            list(dict.fromkeys(0.0 if each == 360 else each + 0.0 for each in options.direction)),
            options.height,
            list(dict.fromkeys(options.heights or (options.height, *_USUAL_HEIGHTS))),
            options.roughness,
            options.resolution,
            options.set,
            files.case,
        )
        with request.naming_options():
            directions = Directions(request, files, options.threads, options.device, options.quiet)
            if not options.check:
                directions.run(must_continue=options.restart)
            elif (report := directions.check()) and comm.rank == 0:
                print(report)


def main(argv: Sequence[str] | None = None, prog: str = "stencilgen wind") -> int:
    return exit_status(lambda: _wind(_parser(prog).parse_args(argv)), "Interrupted. The same command continues.")


if __name__ == "__main__":
    sys.exit(main())
