"""The benchmarks by name, in the order in which they run."""

from benchmarks.items import kernels, large, mountain, peers, refined, scaling, slow_sound, speed

ITEMS = {
    "speed": speed.ITEM,
    "slow-sound": slow_sound.ITEM,
    "kernels": kernels.ITEM,
    "large": large.ITEM,
    "refined": refined.COST,
    "refined-hour": refined.HOUR,
    "mountain": mountain.ITEM,
    "threads": scaling.THREADS,
    "ranks": scaling.RANKS,
    "peers": peers.ITEM,
    "stencils": peers.STENCILS,
}
