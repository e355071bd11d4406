"""Draw a result: by default w in a vertical slice, with terrain and isentropes, and on a level."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from runtime.command_line import new_parser
from runtime.errors import InputError, RunError
from runtime.output import paths
from runtime.plot.result import open_result

KINDS = ("png", "pdf", "svg", "jpg", "jpeg", "gif", "tif", "tiff")
SECTION_OPTIONS = ("variable", "altitude", "line")


def parse(arguments: Sequence[str] | None, prog: str = "python -m runtime.plot") -> argparse.Namespace:
    parser = new_parser(prog, __doc__, "result.nc", "result.nc --wind 10 --output wind.tif")
    add = parser.add_argument
    add("result", type=Path, help="a netCDF file that runtime.run wrote")
    add(
        "--output",
        type=Path,
        metavar="FILE",
        help=".png, .pdf, .svg or .jpg for a picture, .gif for an animation, .tif for a GeoTIFF of --wind "
        "(default: the result's name with .png, beside it)",
    )
    add("--time", type=float, metavar="SECONDS", help="take the nearest record (default: the last)")
    add("--variable", metavar="NAME", help="the field to draw (default: w)")
    add("--altitude", type=float, metavar="Z", help="z of the level, in metres")
    add("--line", type=float, nargs=4, metavar=("X0", "Y0", "X1", "Y1"), help="ends of the slice, in metres")
    add("--whole", action="store_true", help="show the whole domain, not only its disturbed part")
    add("--wind", type=float, metavar="HEIGHT", help="map the wind at this one of output.heights instead")
    return parser.parse_args(arguments)


def _say(message: str) -> None:
    print(re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", message), file=sys.stderr)


def plot(options: argparse.Namespace, say: Callable[[str], None] = _say) -> None:
    with open_result(options.result) as result:
        output = options.output or options.result.with_suffix(".png")
        kind = _check(options, output)
        target = paths.resolve(output)
        partial = paths.hidden(target, f"{os.getpid()}.partial")
        try:
            partial.touch()
            if kind.startswith("tif"):
                from runtime.plot.geotiff import write_geotiff

                write_geotiff(result, options.wind, result.record(options.time), partial)
            else:
                from runtime.plot.pictures import write_picture

                write_picture(result, options, kind, partial)
            if earlier := paths.set_aside(target):
                say(f"Renamed the earlier {output.name} to {earlier.name}")
            partial.replace(target)
        except OSError as error:
            reason = error.strerror or error
            raise InputError(f"--output: cannot write {output}: {reason}. Choose another path.") from None
        finally:
            with suppress(OSError):
                partial.unlink()
    say(f"Wrote {output}")


def _check(options: argparse.Namespace, output: Path) -> str:
    """Refuse options that do not fit together, and return the kind of file to write."""
    kind = output.suffix.lower().removeprefix(".")
    if kind not in KINDS:
        raise InputError(f"--output: {output} must end in one of .{', .'.join(KINDS)}.")
    if os.path.exists(output) and (not output.is_file() or output.samefile(options.result)):
        raise InputError(f"--output: {output} is the result itself, or not a file. Choose another path.")
    if options.wind is None and kind.startswith("tif"):
        raise InputError(f"--output: the GeoTIFF {output} holds the wind at one height. Add --wind HEIGHT.")
    for name in SECTION_OPTIONS:
        if options.wind is not None and getattr(options, name) is not None:
            raise InputError(f"--{name} does not apply to the map of --wind. Leave out one of them.")
    return kind


def main(arguments: Sequence[str] | None = None, prog: str = "python -m runtime.plot") -> int:
    try:
        plot(parse(arguments, prog))
    except RunError as error:
        _say(f"error: {error}")
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
