"""Identities that must hold for any open areas and any values, tested to rounding on random cut meshes."""

from dataclasses import replace

import numpy as np

from stencilgen.language.grid import CENTRE, CORNER, FACE, Place
from stencilgen.language.model import Constant
from stencilgen.language.nodes import accesses
from stencilgen.language.symbols import Expr, Quantity
from stencilgen.specs.claims import content_weight, predicts_cut_corners
from stencilgen.specs.cut_cells import area, per_corner_mass, per_corner_volume, per_pushed_mass, volume
from stencilgen.specs.flux_matching import with_stored_flows
from stencilgen.subject import Entry, Subject
from stencilgen.verify import NotMade, Refuted
from stencilgen.verify.meshes import RandomMesh

_SEEDS = (0, 1, 2)
_ROUNDING = 1e-11


def _weights(mesh: RandomMesh, place: Place, term: Expr | None = None) -> np.ndarray:
    """The share of a whole cell that each point stands for. For a corner, that is the mass which `term` moves."""
    if place == CORNER:
        read = accesses(term) if term is not None else {per_corner_mass}
        used = next((mass for mass in (*per_pushed_mass, per_corner_mass) if mass in read), per_corner_volume)
        per_mass = mesh[used.quantity]
        return np.divide(1, per_mass, out=np.zeros(mesh.shape), where=per_mass > 0)
    if place != CENTRE and place not in FACE:
        raise Refuted(f"a field on each {place} has no control volume")
    return mesh[(volume if place == CENTRE else area[FACE.index(place)]).quantity]


def _amounts(mesh: RandomMesh, entry: Entry) -> np.ndarray:
    weights = _weights(mesh, entry.place, entry.term.value)
    with np.errstate(invalid="ignore"):
        return np.where(weights > 0, weights * mesh.evaluate(entry.term.value, entry.place), 0)


def _imbalance(subject: Subject, entry: Entry, cut: bool) -> float:
    """The net gain over all that is gained and lost. NaN if the term is zero, or has no value."""
    meshes, weight = (
        (RandomMesh(seed, cut, subject.definitions) for seed in _SEEDS),
        content_weight(subject.model, entry.field),
    )
    amounts = [mesh.evaluate(weight, entry.place) * _amounts(mesh, entry) for mesh in meshes]
    with np.errstate(invalid="ignore"):
        return float(sum(abs(part.sum()) for part in amounts) / sum(np.abs(part).sum() for part in amounts))


def _leaks(entry: Entry) -> bool:
    """Whether a user's term has a part whose fluxes cannot be matched between levels."""
    claimed = replace(entry.equation, terms={"": replace(entry.term, conservative=True, fast=False)})
    return with_stored_flows(claimed, built_in_too=False)[1].terms[""].one_level_only is not None


def check_conservation(subject: Subject, entry: Entry) -> str | None:
    claimed = entry.term.conservative
    if claimed is None:
        claimed = entry.place == CENTRE and _imbalance(subject, entry, cut=False) < _ROUNDING
    if not claimed:
        raise NotMade
    imbalance = _imbalance(subject, entry, cut=claimed is True)
    if imbalance < _ROUNDING:
        verdict = "conserves" if claimed is True else f"conserves {claimed}"
        return f"{verdict} on one level, but leaks where two meet" if _leaks(entry) else verdict
    if np.isnan(imbalance):
        raise Refuted("it is zero, or has no value, on random cut cells, so its conservation cannot be shown")
    if _imbalance(subject, entry, cut=False) < _ROUNDING:
        raise Refuted(
            f"it conserves on whole cells but not on cut ones (net gain {imbalance:.1e} of the turnover). "
            "Is an open area or volume missing? divergence(flux) has both"
        )
    raise Refuted(f"its fluxes do not cancel between neighbours (net gain {imbalance:.1e} of the turnover)")


def _sources(subject: Subject, entry: Entry) -> list[Quantity]:
    """The fields that a term depends on, other than those that are computed from them."""
    found, pending = set[Quantity](), [entry.term.value]
    while pending:
        for quantity in {symbol.quantity for symbol in accesses(pending.pop())} - found:
            found.add(quantity)
            pending += [subject.definitions[quantity]] if quantity in subject.definitions else []
    fields = (quantity for quantity in found if quantity.kind == "field" and quantity not in subject.definitions)
    return sorted(fields, key=lambda quantity: quantity.name)


def check_ground(subject: Subject, entry: Entry) -> str | None:
    """What lies in solid cells, or on closed faces, has no meaning and must not reach the air."""
    if entry.place not in (CENTRE, *FACE, *[CORNER] * predicts_cut_corners(subject.model)):
        raise NotMade
    plain = RandomMesh(0, True, subject.definitions)
    before = _amounts(plain, entry)
    for quantity in _sources(subject, entry):
        if quantity.place not in (CENTRE, *FACE):
            continue
        changed = RandomMesh(0, True, subject.definitions)
        changed.values[quantity] = plain[quantity] * np.where(_weights(plain, quantity.place) > 0, 1, 1.5)
        if not np.allclose(_amounts(changed, entry), before, rtol=1e-9, atol=1e-9, equal_nan=True):
            raise Refuted(f"it depends on {quantity.name} inside the ground. Is an open area or volume missing?")
    return None


def check_constant(subject: Subject, entry: Entry) -> str | None:
    claim = entry.term.keeps_constant
    if not claim:
        raise NotMade
    claim = claim if isinstance(claim, Constant) else Constant((entry.field,))
    for seed in _SEEDS:
        varied, mesh = (RandomMesh(seed, True, subject.definitions) for _ in range(2))
        for symbol in claim.uniform:
            mesh.values[symbol.quantity] = np.full_like(varied[symbol.quantity], 0.75)
        left = _amounts(mesh, entry) - _weights(mesh, entry.place) * mesh.evaluate(claim.rate, entry.place)
        if not np.abs(left).max() <= _ROUNDING * np.abs(_amounts(varied, entry)).max():
            raise Refuted(f"it disturbs a constant {', '.join(map(str, claim.uniform))} on cut cells")
    return "keeps a constant"


def _work(subject: Subject, seed: int, entry: Entry, source: Quantity, receiver: Quantity) -> float:
    """The integral of `receiver` times the part of the term that `source` causes."""
    totals = []
    for share in (1, 0):
        mesh, coefficients = RandomMesh(seed, True, subject.definitions), RandomMesh(0, True)
        for quantity in {symbol.quantity for symbol in accesses(entry.term.value)}:
            if quantity.kind in ("parameter", "profile"):
                mesh.values[quantity] = np.full_like(coefficients[quantity], np.ravel(coefficients[quantity])[0])
        mesh.values[source] = share * mesh[source]
        totals.append((mesh[receiver] * _amounts(mesh, entry)).sum())
    return float(totals[0] - totals[1])


def check_transpose(subject: Subject, entry: Entry) -> str | None:
    """⟨u, gradient of p⟩ = −κ ⟨p, divergence of u⟩, with one positive κ for all u, p and cut cells."""
    if entry.term.transpose_of is None:
        raise NotMade
    name = "{}.{}".format(*entry.term.transpose_of)
    other = next((other for other in subject.entries() if other.name == name), None)
    scalars = [quantity for quantity in _sources(subject, entry) if other and quantity.place == other.place]
    if other is None or len(scalars) != 1:
        raise Refuted(f"transpose_of needs a term {name}, and a gradient of one field that lives where that does")
    scalar, flow = scalars[0], entry.field.quantity
    pushes = np.array([_work(subject, seed, entry, scalar, flow) for seed in _SEEDS])
    squeezes = np.array([_work(subject, seed, other, flow, scalar) for seed in _SEEDS])
    if not (pushes.all() and np.allclose(squeezes / pushes, squeezes[0] / pushes[0], rtol=1e-8, atol=0)):
        raise Refuted(f"it is not the transpose of {name} on cut cells, so waves can grow at the ground")
    if squeezes[0] / pushes[0] >= 0:
        raise Refuted(f"it feeds energy to {name} where it should trade it. One of the two has the wrong sign")
    return f"transpose of {name}"
