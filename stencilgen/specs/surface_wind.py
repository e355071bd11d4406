"""The wind at corners that lack one of their eight pressures, diagnosed from the corners that have them all.

A corner on or under the ground stands for a point of the surface. One in the air, on the face of a merged cell,
lies between such a point and a regular corner. The mesh supplies the weights.
"""

from stencilgen.language import AXES, CORNER, Field, Vector, Z, dot, named, where
from stencilgen.language.program import Kernel
from stencilgen.language.symbols import Access, Geometry
from stencilgen.specs.dynamics import no_slip
from stencilgen.specs.variables import base_momentum, corner_density, momentum, velocity

surface_normal = tuple(Geometry(f"surface_normal_{name}", CORNER, 0) for name in "xyz")


def _samples(name: str, first: int) -> tuple[Access, ...]:
    return tuple(Field(f"{name}_{'xyz'[a]}", CORNER, "m s-1", storage=f"shared_{first + a}") for a in AXES)


#: Where the surface point's normal meets the nearest plane of regular corners, times that point's share.
on_normal = _samples("on_normal", 0)
#: At the regular corner at the far end of the merged face, times its share.
beyond = _samples("beyond", 3)


def surface_wind(trends: Vector) -> Kernel:
    """`trends` are the momentum's, which mean nothing where it is not predicted."""
    through = dot(surface_normal, on_normal)
    slip = named("slip", where(-surface_normal[Z], 1, 1 - no_slip))  # The lid faces down, and always slips.
    winds = [named("wind", slip * (on_normal[a] - through * surface_normal[a]) + beyond[a]) for a in AXES]
    return Kernel(
        "surface_wind",
        {
            **dict(zip(velocity, winds, strict=True)),
            **{momentum[a]: corner_density * winds[a] - base_momentum[a] for a in AXES},
            **dict.fromkeys(trends, 0),
        },
        region="surface",
        samples={
            "on_normal": dict(zip(on_normal, velocity, strict=True)),
            "beyond": dict(zip(beyond, velocity, strict=True)),
        },
    )
