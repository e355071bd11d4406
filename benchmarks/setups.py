"""The cases that are timed, and the toys that stand in for them with --quick."""

from benchmarks.processes import Setup

FLAT = Setup("benchmarks/cases/flat.toml")
_TOY_SIZE = "domain.size=[12800, 6400, 12800]"


def bell(spacing: int, quick: bool) -> Setup:
    setup = Setup("benchmarks/cases/speed.toml", (f"domain.spacing={spacing}",))
    return setup.but(_TOY_SIZE, "time.duration=300") if quick else setup


def refined_hemisphere(quick: bool) -> Setup:
    setup = Setup("validation/cases/paper_meshes.toml")
    return (
        setup.but(_TOY_SIZE, "domain.cube=8", "domain.levels=1", "domain.refine=[]", "time.duration=60")
        if quick
        else setup
    )


def uniform_hemisphere(quick: bool) -> Setup:
    """At the refined mesh's finest spacing."""
    spacing = 200 if quick else 100
    return refined_hemisphere(quick).but("domain.levels=0", "domain.refine=[]", f"domain.spacing={spacing}")
