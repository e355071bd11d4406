"""Our generator beside Devito and pystencils."""

import math
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.item import Failed, Figure, Item, Options, Result, Skipped, rounded
from benchmarks.peers.contestant import contestant
from benchmarks.peers.problem import load_problems
from benchmarks.processes import output_of

_OURS = "stencilgen"
_PEERS = {"devito": "Devito", "pystencils": "pystencils"}
_MODEL = {
    "star": "13-point star",
    "sound": "Acoustic substep, 400 m mesh",
    "sound_large": "Acoustic substep, 200 m mesh",
}
_ARRAYS = {"star": "13-point star", "advection": "Fifth-order advection"}
#: Of a field's largest value: single precision, summed in another order.
_TOLERANCE = 1e-5
_ROUNDS = 12


def require_equal(ours: Path, theirs: Path) -> float:
    """The largest relative difference between two files of results."""
    with np.load(ours) as wanted, np.load(theirs) as found:
        worst = float(np.max([abs(found[name] - wanted[name]).max() / abs(wanted[name]).max() for name in wanted]))
    if not worst <= _TOLERANCE:
        raise Failed(f"{theirs.stem} differs from {ours.stem} by {worst:.2g} of the largest value")
    return worst


def _require_peers(python: Path) -> None:
    try:
        output_of([python, "-c", f"import {', '.join(_PEERS)}"])
    except Failed:
        raise Skipped(
            f"{python} cannot import Devito and pystencils. "
            "Run `pip install -e '.[peers]'`, or name a Python that has them with --peer-python."
        ) from None


def _hold_contest(options: Options, ours: str, labels: dict[str, str], timed_calls: tuple[str, ...] = ()) -> Result:
    """They take turns, so that all meet the same load. Ours alone runs `timed_calls`, which give µs a call."""
    _require_peers(options.peer_python)
    folder = options.folder
    commands: dict[str, list[str | Path]] = {
        _OURS: [sys.executable, "-m", f"benchmarks.peers.with_{ours}", folder, *["--quick"] * options.quick]
    }
    commands |= {peer: [options.peer_python, "-m", f"benchmarks.peers.with_{peer}", folder] for peer in _PEERS}
    best, values, worst = {}, {}, 0.0
    with ExitStack() as stack:
        # Ours is first, because it sets the problems.
        entered = {who: stack.enter_context(contestant(command)) for who, command in commands.items()}
        for problem in labels:
            for _ in range(_ROUNDS):
                best[problem] = {who: run_round(problem) for who, (_, run_round) in entered.items()}
        for call in (each for each in load_problems(folder) if each.name in timed_calls):
            rate = max(entered[_OURS][1](call.name) for _ in range(_ROUNDS))
            values[call.name] = 1e6 * math.prod(call.cells) / rate
    table = [["Million cells a second", _OURS, *(f"{name} {entered[peer][0]}" for peer, name in _PEERS.items())]]
    for problem, label in labels.items():
        rates = best[problem]
        for peer in _PEERS:
            worst = max(worst, require_equal(folder / f"{problem}-{_OURS}.npz", folder / f"{problem}-{peer}.npz"))
        values[problem] = rates[_OURS] / max(rates[peer] for peer in _PEERS)
        table.append([label, *(rounded(rate / 1e6) for rate in rates.values())])
    return Result(values, table, f"The results differ by at most {worst:.1g} of a field's largest value.")


def _ratio(label: str, at_least: float) -> Figure:
    return Figure(f"{label}: our speed over the faster peer's", at_least)


ITEM = Item(
    lambda options: _hold_contest(options, "stencilgen", _MODEL),
    {key: _ratio(label, 1) for key, label in _MODEL.items()},
)
STENCILS = Item(
    lambda options: _hold_contest(options, "toolkit", _ARRAYS, timed_calls=("call",)),
    {
        "star": _ratio(_ARRAYS["star"], 1),
        "advection": _ratio(_ARRAYS["advection"], 1.3),
        "call": Figure("A repeated call on 8³ cells, µs", at_most=200),
    },
)
