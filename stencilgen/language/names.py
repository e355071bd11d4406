"""The built-in names that a user's spec cannot take over. Every other one gives way to the user's.

These lists never grow: a name added here would break the specs that already use it.
"""

FIXED_QUANTITIES = frozenset(
    """
    gravity heat momentum_x momentum_y momentum_z p_prime rho_prime theta_prime tke velocity_x velocity_y velocity_z
    viscosity volume
    """.split()  # noqa: SIM905
)
FIXED_RESULTS = frozenset(["u", "v", "w", "theta", "p_prime", "rho_prime", "tke", "mass", "drag_x", "drag_y"])

_WIND_TERMS = ("pressure", "buoyancy", "advection", "sponge", "mixing", "friction")
FIXED_TERMS = {
    "momentum_x": (*_WIND_TERMS, "coriolis"),
    "momentum_y": (*_WIND_TERMS, "coriolis"),
    "momentum_z": _WIND_TERMS,
    "rho_prime": ("convergence",),
    "heat": ("convergence", "upwinding", "sharpening", "sponge", "mixing", "surface"),
    "tke": ("advection", "shear", "buoyancy", "mixing", "dissipation", "sponge", "wall"),
}

_WARMING = "Add density times the warming in K/s to heat"
#: What to do instead of adding a term to something that the atmosphere derives.
EVOLVED_AS = {
    "velocity": "Add corner_density times the acceleration to momentum[axis]",
    "density": "Add the source to rho_prime",
    **dict.fromkeys(("theta", "theta_prime", "temperature"), _WARMING),
}


def given_way(name: str) -> str:
    """What a built-in thing is called while a user's has its name."""
    return f"built_in_{name}"
