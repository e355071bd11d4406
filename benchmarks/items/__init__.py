"""The benchmarks by name, in the order in which they run."""

from benchmarks.items import (
    askervein,
    flat,
    kernels,
    large,
    launches,
    mountain,
    peers,
    refined,
    scaling,
    slow_sound,
    speed,
)

ITEMS = {
    "speed": speed.ITEM,
    "slow-sound": slow_sound.ITEM,
    "kernels": kernels.ITEM,
    "large": large.ITEM,
    "refined": refined.COST,
    "refined-hour": refined.HOUR,
    "flat": flat.ITEM,
    "askervein": askervein.ITEM,
    "mountain": mountain.ITEM,
    "threads": scaling.THREADS,
    "ranks": scaling.RANKS,
    "launches": launches.ITEM,
    "peers": peers.ITEM,
    "stencils": peers.STENCILS,
}
