"""`python -m runtime.run case.toml`"""

import argparse
import sys

from runtime.case import load_case
from runtime.errors import RunError
from runtime.simulation import simulate


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m runtime.run", description="Simulate wind over terrain.")
    parser.add_argument("case")
    parser.add_argument("--output", metavar="FILE")
    parser.add_argument("--set", action="append", default=[], metavar="table.key=VALUE")
    parser.add_argument("--threads", type=int, metavar="N")
    parser.add_argument("--device", metavar="NAME")
    parser.add_argument("--quiet", action="store_true")
    parser.add_argument("--restart", action="store_true")
    arguments = parser.parse_args()
    try:
        case = load_case(arguments.case, arguments.set)
        simulate(
            case,
            arguments.output,
            threads=arguments.threads,
            device=arguments.device,
            restart=arguments.restart,
            quiet=arguments.quiet,
        )
    except RunError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    return 0


if __name__ == "__main__":
    sys.exit(main())
