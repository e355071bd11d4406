"""Where the speed case's time goes, and how near each kernel comes to what the machine can do."""

from benchmarks.item import Figure, Item, Options, Result, rounded
from benchmarks.processes import ask
from benchmarks.setups import bell

_LEAST_SHARE = 0.005
_HEADING = ["Kernel", "Share", "Mpoints/s", "Operations", "Bytes", "Of memory", "Of cache", "Of arithmetic"]


def kernel_rows(kernels: dict[str, dict[str, float]], limits: dict[str, float]) -> list[list[str]]:
    whole, rest, rows = sum(kernel["seconds"] for kernel in kernels.values()), 0.0, []
    for name, kernel in sorted(kernels.items(), key=lambda entry: -entry[1]["seconds"]):
        share, rate = kernel["seconds"] / whole, kernel["points"] / kernel["seconds"]
        if share < _LEAST_SHARE:
            rest += share
            continue
        rows.append([f"`{name}`", f"{share:.1%}", rounded(rate / 1e6)])
        if "bytes" in kernel:
            needs = {"memory": kernel["bytes"], "cache": kernel["bytes"], "arithmetic": kernel["operations"]}
            rows[-1] += [str(kernel["operations"]), str(kernel["bytes"])]
            rows[-1] += [f"{rate * need / limits[limit]:.0%}" for limit, need in needs.items()]
    return [*rows, ["The rest", f"{rest:.1%}"]]


def measure(options: Options) -> Result:
    sizes = ("--steps=2", "--beyond-cache=1000000") if options.quick else ("--steps=12", "--beyond-cache=64000000")
    answer = ask("workers.profile", *bell(400, options.quick).arguments, *sizes)
    values = {name: limit / 1e9 for name, limit in answer["limits"].items()}
    return Result(values, [_HEADING, *kernel_rows(answer["kernels"], answer["limits"])])


ITEM = Item(
    measure,
    {
        "memory": Figure("Bandwidth of memory (GB/s)"),
        "cache": Figure("Bandwidth over four arrays of this mesh's size (GB/s)"),
        "arithmetic": Figure("Arithmetic (10⁹ operations/s)"),
    },
)
