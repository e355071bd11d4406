"""Seeded random expressions, each built twice: in the toolkit, and as plain NumPy that shares no code with it.

The NumPy twin is a function of a `Points` and of an offset from those points, in half cells.
"""

import itertools
import operator
import random
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy import special

from stencilgen import toolkit as sg
from stencilgen.language.grid import Place

EVERY_PLACE = [Place(*planes) for planes in itertools.product((0, 1), repeat=3)]
#: About as long as a cell.
REACH, GAIN = 100.0, -0.75
reach, gain = sg.Parameter("reach", "1", REACH), sg.Parameter("gain", "1", GAIN)
#: Rounding may put a point that is nearer to a jump than this on either side of it.
_NEAR = 1e-4


@cache
def given(place):
    return sg.Field(f"given_{''.join(map(str, place))}", place, "1")


class Points:
    """Where a twin is evaluated. A subclass has `spacing`, `field(place, offset)` and `position(axis, offset)`."""

    doubtful = False

    def jump(self, distance):
        self.doubtful = self.doubtful | (abs(distance) < _NEAR)


class Twins(NamedTuple):
    expression: Any
    numpy: Callable[..., np.ndarray]


def _unit(x, magnitude):
    """Into (-1, 1)."""
    return x / (1 + magnitude(x))


def _within(function, twin, middle, spread):
    return (
        # Without the name, SymPy may spend a minute on whether the cosh of a long expression is real.
        lambda x: function(middle + spread * sg.named("unit", _unit(x, sg.magnitude))),
        lambda x: twin(middle + spread * _unit(x, abs)),
    )


def _whole(x):
    return x - np.round(x)


def _pieces(a, b, c):
    return sympy.Piecewise((a, b > c), (b, a <= c), (c, True))


def _choice(condition, twin):
    """Between a and b, by a condition on a > c and b < c."""
    return (
        lambda a, b, c: sg.where(condition(a > c, b < c), a, b),
        lambda a, b, c: np.where(twin(a > c, b < c), a, b),
        lambda a, b, c: (a - c, b - c),
    )


#: In the toolkit, in NumPy, and for some the distances from a jump.
POINTWISE = {
    "add": (operator.add, operator.add),
    "subtract": (operator.sub, operator.sub),
    "multiply": (operator.mul, operator.mul),
    "negate": (operator.neg, operator.neg),
    "divide": (lambda a, b: a / (1 + b**2),) * 2,
    "cube": _within(lambda x: x**3, lambda x: x**3, 0, 1),
    "inverse square": _within(lambda x: x**-2, lambda x: x**-2.0, -2, 1),
    "sqrt": _within(sympy.sqrt, np.sqrt, 1.5, 1),
    "half power": _within(lambda x: x ** sympy.Rational(-3, 2), lambda x: x**-1.5, 2, 1),
    "any power": _within(lambda x: x**0.286, lambda x: x**0.286, 2, 1),
    "exponent": _within(lambda x: 3**x, lambda x: 3**x, 0, 1),
    "exp": _within(sympy.exp, np.exp, 0, 1),
    "log": _within(sympy.log, np.log, 1.5, 1),
    "sin": (lambda x: sympy.sin(x), lambda x: np.sin(x)),
    "cos": (lambda x: sympy.cos(x), lambda x: np.cos(x)),
    "tan": _within(sympy.tan, np.tan, 0, 1),
    "asin": _within(sympy.asin, np.arcsin, 0, 0.9),
    "acos": _within(sympy.acos, np.arccos, 0, 0.9),
    "atan": (lambda x: sympy.atan(x), lambda x: np.arctan(x)),
    "atan2": (
        lambda a, b: sympy.atan2(a, _unit(b, sg.magnitude) - 2),
        lambda a, b: np.arctan2(a, _unit(b, abs) - 2),
        lambda a, b: (a,),
    ),
    "sinh": _within(sympy.sinh, np.sinh, 0, 1),
    "cosh": _within(sympy.cosh, np.cosh, 0, 1),
    "tanh": _within(sympy.tanh, np.tanh, 0, 3),
    "asinh": (lambda x: sympy.asinh(x), lambda x: np.arcsinh(x)),
    "acosh": _within(sympy.acosh, np.arccosh, 3, 1),
    "atanh": _within(sympy.atanh, np.arctanh, 0, 0.8),
    "erf": (lambda x: sympy.erf(x), lambda x: special.erf(x)),
    "erfc": (lambda x: sympy.erfc(x), lambda x: special.erfc(x)),
    "gamma": _within(sympy.gamma, special.gamma, 2, 1.5),
    "gamma below zero": _within(sympy.gamma, special.gamma, -1.5, 0.2),
    "Abs": (lambda x: abs(x),) * 2,
    "Abs of exp": _within(lambda x: abs(sympy.exp(x)), np.exp, 0, 1),
    "magnitude": (lambda x: sg.magnitude(x), lambda x: abs(x)),
    "larger": (lambda a, b: sg.larger(a, b), lambda a, b: np.maximum(a, b)),
    "smaller": (lambda a, b: sg.smaller(a, b), lambda a, b: np.minimum(a, b)),
    "Max": (lambda a, b: sympy.Max(a, b, 0), lambda a, b: np.maximum(np.maximum(a, b), 0)),
    "Min": (lambda a, b: sympy.Min(a, b), lambda a, b: np.minimum(a, b)),
    "clipped": (lambda x: sg.clipped(x, -0.5, 0.25), lambda x: np.clip(x, -0.5, 0.25)),
    "named": (lambda x: sg.named("part", x), lambda x: x),
    "dot": (lambda a, b: sg.dot((a, b, 1), (b, gain, a)), lambda a, b: a * b + b * GAIN + a),
    "floor": (lambda x: sympy.floor(x), lambda x: np.floor(x), lambda x: (_whole(x),)),
    "ceiling": (lambda x: sympy.ceiling(x), lambda x: np.ceil(x), lambda x: (_whole(x),)),
    "sign": (lambda x: sympy.sign(x), lambda x: np.sign(x), lambda x: (x,)),
    "Heaviside": (lambda x: sympy.Heaviside(x), lambda x: np.heaviside(x, 0.5), lambda x: (x,)),
    "Mod": (lambda x: x % 0.7, lambda x: x % 0.7, lambda x: (_whole(x / 0.7),)),
    "Mod below zero": (lambda x: x % gain, lambda x: x % GAIN, lambda x: (_whole(x / GAIN),)),
    "where": (lambda a, b, c: sg.where(a, b, c), lambda a, b, c: np.where(a > 0, b, c), lambda a, b, c: (a,)),
    "Eq": (
        lambda a, b: sg.where(sympy.Eq(sympy.floor(a), 0), a, b) + sg.where(sympy.Ne(sympy.floor(a), -1), 1, 0),
        lambda a, b: np.where(np.floor(a) == 0, a, b) + (np.floor(a) != -1),
        lambda a, b: (_whole(a),),
    ),
    "Piecewise": (_pieces, lambda a, b, c: np.select([b > c, a <= c], [a, b], c), lambda a, b, c: (b - c, a - c)),
    "and": _choice(operator.and_, operator.and_),
    "or": _choice(operator.or_, operator.or_),
    "xor": _choice(operator.xor, operator.xor),
    "not": _choice(lambda p, q: ~(p & ~q), lambda p, q: ~(p & ~q)),
}
_ARITY = {operator.add: 2, operator.sub: 2, operator.mul: 2, operator.neg: 1}
OPERATORS = [(kind, axis) for kind in ("derivative", "mean", "shift") for axis in sg.AXES] + ["box mean", "gradient"]


def _moved(offset, axis, halves):
    return tuple(step + halves * (along == axis) for along, step in enumerate(offset))


def _across(place, axis):
    return Place(*(plane ^ (along == axis) for along, plane in enumerate(place)))


class Maker:
    def __init__(self, seed, places):
        self.random, self.places = random.Random(seed), places

    def leaf(self, place):
        """A field brought over from any place, with a coefficient and a coordinate."""
        source, axis = self.random.choice(self.places), self.random.choice(sg.AXES)
        sides = [self.random.choice((-1, 1)) if a != b else 0 for a, b in zip(place, source, strict=True)]
        value = given(source)
        for along, halves in enumerate(sides):
            value = sg.shift(value, along, halves / 2)
        size = self.random.choice([1, -1, 2, gain, sympy.Rational(-2, 3), 1.25])
        number, slope = float(sympy.sympify(size).subs(gain, GAIN)), self.random.uniform(-0.1, 0.1)
        return Twins(
            size * value + slope * sg.position[axis] / reach,
            lambda p, at: number * p.field(source, np.add(at, sides)) + slope * p.position(axis, at) / REACH,
        )

    def build(self, place, names):
        """The first of `names` applied to an expression of the others."""
        if not names:
            return self.leaf(place)
        name, *rest = names
        if name == "divergence":
            return self._divergence(rest)
        if name not in POINTWISE:
            return self._operator(name, place, rest)
        function, twin, *jumps = POINTWISE[name]
        operands = [self.leaf(place) for _ in range(_ARITY.get(twin) or twin.__code__.co_argcount)]
        chosen = self.random.randrange(len(operands))
        inner, plain = self.build(place, rest), operands[chosen]
        # Without a part that varies smoothly, floor(sign(x)) would sit on a jump everywhere.
        operands[chosen] = Twins(inner.expression + plain.expression, lambda *at: inner.numpy(*at) + plain.numpy(*at))
        if not jumps and rest:
            operands[chosen] = inner

        def evaluate(points, at):
            values = [operand.numpy(points, at) for operand in operands]
            for distance in jumps[0](*values) if jumps else ():
                points.jump(distance)
            return twin(*values)

        return Twins(function(*(operand.expression for operand in operands)), evaluate)

    def _operator(self, name, place, rest):
        if name == "box mean":
            return self.build(place, [*(("mean", axis) for axis in sg.AXES), *rest[-1:]])
        if name == "gradient":  # Of a bare field across a box, which the lowering finds from the diagonals.
            opposite = Place(*(1 - plane for plane in place))
            return self._gradient(opposite) if opposite in self.places else self.leaf(place)
        kind, axis = name
        if kind == "shift":
            halves = self.random.choice((-2, -1, 1, 2))
            inner = self.build(_across(place, axis) if halves % 2 else place, rest)
            shifted = sg.shift(inner.expression, axis, halves / 2)
            return Twins(shifted, lambda p, at: inner.numpy(p, _moved(at, axis, halves)))
        inner = self.build(_across(place, axis), rest)

        def evaluate(points, at):
            low, high = (inner.numpy(points, _moved(at, axis, side)) for side in (-1, 1))
            return (low + high) / 2 if kind == "mean" else REACH * (high - low) / points.spacing[axis]

        value = sg.mean(inner.expression, axis) if kind == "mean" else reach * sg.derivative(inner.expression, axis)
        return Twins(value, evaluate)

    def _gradient(self, source):
        others = [[other for other in sg.AXES if other != axis] for axis in sg.AXES]
        slopes = [reach * sg.mean(sg.derivative(given(source), axis), *others[axis]) for axis in sg.AXES]

        def evaluate(points, at):
            corners = {sides: points.field(source, np.add(at, sides)) for sides in itertools.product((-1, 1), repeat=3)}
            x, y, z = (
                REACH / points.spacing[axis] * sum(sides[axis] * value for sides, value in corners.items()) / 4
                for axis in sg.AXES
            )
            return x - 2 * y + x * z

        return Twins(slopes[0] - 2 * slopes[1] + slopes[0] * slopes[2], evaluate)

    def _divergence(self, rest):
        fluxes = [self.build(sg.FACE[axis], rest) for axis in sg.AXES]

        def evaluate(points, at):
            return REACH * sum(
                side * flux.numpy(points, _moved(at, axis, side)) / points.spacing[axis]
                for axis, flux in enumerate(fluxes)
                for side in (-1, 1)
            )

        return Twins(reach * sg.divergence(tuple(flux.expression for flux in fluxes)), evaluate)


def expressions(seed, place, places=EVERY_PLACE, depth=4):
    """Expressions at `place`, of fields at `places`, that between them hold every function and operator."""
    maker = Maker(f"{seed} {place}", places)
    functions, operators = (maker.random.sample(list(names), len(names)) for names in (POINTWISE, OPERATORS))
    chains = [functions[first : first + depth] for first in range(0, len(functions), depth)]
    assert len(chains) >= len(operators)
    for chain, name in zip(chains, operators, strict=False):
        # These two keep little or nothing of what follows them.
        chain.insert(len(chain) if name in ("box mean", "gradient") else maker.random.randrange(len(chain) + 1), name)
    chains += [["divergence", functions[0]]] * (place == sg.CENTRE)
    return {" of ".join(map(str, chain)): maker.build(place, chain) for chain in chains}


def linear(place, position):
    """Values for `given(place)` that any interpolation between levels keeps."""
    slopes = random.Random(str(place))
    return slopes.uniform(-0.5, 0.5) + sum(slopes.uniform(-0.2, 0.2) * along / REACH for along in position)


def model(seed, places):
    """Each field `found_*` starts at zero, and its terms are the expressions, which do not change."""
    made = sg.Model("random", sg.runge_kutta)
    for place in places:
        made.evolve(given(place), initial=linear(place, sg.position))
        found = sg.Field(f"found_{''.join(map(str, place))}", place, "s")
        made.evolve(found)
        for number, twins in enumerate(expressions(seed, place, places).values()):
            made.add_term(found, f"term_{number}", twins.expression)
    return made
