"""Our generator beside Devito and pystencils."""

import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.item import Failed, Figure, Item, Options, Result, Skipped, rounded
from benchmarks.peers.contestant import contestant
from benchmarks.processes import output_of

_OURS = "stencilgen"
_PEERS = {"devito": "Devito", "pystencils": "pystencils"}
_LABELS = {
    "star": "13-point star",
    "sound": "Acoustic substep, 400 m mesh",
    "sound_large": "Acoustic substep, 200 m mesh",
}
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


def _hold_contest(options: Options) -> tuple[dict[str, str], dict[str, dict[str, float]]]:
    """Each one's version, and its best rate in each problem. They take turns, so that all meet the same load."""
    commands: dict[str, list[str | Path]] = {
        _OURS: [sys.executable, "-m", f"benchmarks.peers.with_{_OURS}", options.folder, *["--quick"] * options.quick]
    }
    commands |= {peer: [options.peer_python, "-m", f"benchmarks.peers.with_{peer}", options.folder] for peer in _PEERS}
    with ExitStack() as stack:
        # Ours is first, because it sets the problems.
        entered = {who: stack.enter_context(contestant(command)) for who, command in commands.items()}
        best = {}
        for problem in _LABELS:
            for _ in range(_ROUNDS):
                best[problem] = {who: run_round(problem) for who, (_, run_round) in entered.items()}
    return {who: version for who, (version, _) in entered.items()}, best


def measure(options: Options) -> Result:
    _require_peers(options.peer_python)
    folder, worst = options.folder, 0.0
    versions, best = _hold_contest(options)
    table = [["Million cells a second", _OURS, *(f"{name} {versions[peer]}" for peer, name in _PEERS.items())]]
    values = {}
    for problem, label in _LABELS.items():
        rates = best[problem]
        for peer in _PEERS:
            worst = max(worst, require_equal(folder / f"{problem}-{_OURS}.npz", folder / f"{problem}-{peer}.npz"))
        values[problem] = rates[_OURS] / max(rates[peer] for peer in _PEERS)
        table.append([label, *(rounded(rate / 1e6) for rate in rates.values())])
    return Result(values, table, f"The results differ by at most {worst:.1g} of a field's largest value.")


ITEM = Item(measure, {key: Figure(f"{label}: our speed over the faster peer's", 1) for key, label in _LABELS.items()})
