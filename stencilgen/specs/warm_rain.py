"""The atmosphere with vapour, cloud and rain. See docs/rain.md.

Water is a small load on dry air: it adds to the buoyancy and gives up latent heat, and leaves the gas law as it is.
After each step the phases change, and then the rain falls.
"""

import sympy

from stencilgen.language import AXES, CENTRE, Expr, Field, Model, Output, Parameter, larger, named, smaller, where
from stencilgen.language.nodes import pooled, substituted
from stencilgen.language.program import Total
from stencilgen.language.symbols import Access, GroundField, step
from stencilgen.specs import boundaries, dynamics, kessler, split_explicit
from stencilgen.specs.columns import let_fall
from stencilgen.specs.cut_cells import volume
from stencilgen.specs.forcing import base_temperature, base_vapour, pressure, temperature, warmed_by
from stencilgen.specs.large_scale import Change, time_between
from stencilgen.specs.own_fields import in_air
from stencilgen.specs.sides import has_open_sides
from stencilgen.specs.thermodynamics import GAMMA, HEAT_CAPACITY, base_density, base_pressure, base_theta
from stencilgen.specs.tracers import add_tracer
from stencilgen.specs.variables import density, heat, momentum, rho_prime

qv = Field("qv", CENTRE, "kg kg-1", "mixing ratio of water vapour")
qc = Field("qc", CENTRE, "kg kg-1", "mixing ratio of cloud water")
qr = Field("qr", CENTRE, "kg kg-1", "mixing ratio of rain water")
rain = GroundField("rain", "kg m-2", "rain that has fallen since the start")
#: Heat that came all at once after each step would ring as sound, and the step itself would feel dry air's
#: stability. So the last step's rate heats the air during the next, and only the difference comes at once.
condensation = Field("condensation", CENTRE, "s-1", "net rate at which vapour condensed in the last step")
water_load = Field("water_load", CENTRE, "kg m-3", "the density that water adds, beyond the base state's")

has_latent_heat = Parameter("has_latent_heat", "1", 1)
has_moist_buoyancy = Parameter("has_moist_buoyancy", "1", 1)
latent_warming = Parameter("latent_warming", "K", float(2.5e6 / HEAT_CAPACITY), "latent heat over heat capacity")
condensation_memory = Parameter("condensation_memory", "s", 5, "a very short step tells little of the rate")

_vapour_change = Change.of("vapour", "kg kg-1")
_STANDARD_NAMES = {qv: "humidity_mixing_ratio", qc: "cloud_liquid_water_mixing_ratio", qr: None}

#: A sounding may be a little supersaturated, and would fill the domain with cloud.
_at_start = named("at_start", smaller(base_vapour, kessler.saturation(base_temperature, base_pressure)))
#: The file's times are not yet set when the initial values are.
_undisturbed = named("undisturbed", larger(_at_start + where(time_between, _vapour_change.now, 0), 0))
_moistening = named("moistening", step * where(time_between, _vapour_change.rate, 0))


def _load() -> Expr:
    """A merged cell has one mixing ratio, which is compared with the base state's mean over it."""
    lightness = (1 / kessler.WATER_TO_AIR - 1) * named("surplus", qv - _at_start)
    return pooled(base_density * (qc + qr - lightness))


def _large_scale() -> dict[Access, Expr]:
    """The undisturbed air's change, and the relaxation toward it. Between periodic sides none is relaxed away."""
    decay = named("decay", has_open_sides * step * boundaries.relaxation_rate())
    share = named("share", decay / (1 + decay))
    moistened = named("moistened", qv + _moistening)
    vapour = larger(moistened + share * named("lack", pooled(_undisturbed) - moistened), 0)
    return {qv: vapour, qc: qc * (1 - share), qr: qr * (1 - share)}


def _phase_changes() -> dict[Access, Expr]:
    """Cloud forms or evaporates until the air is just saturated, and where none is left rain evaporates.

    The members of a merged cell go by its mean state. Else the upper would condense and the lower evaporate for ever.
    """
    air_temperature, air_pressure = (
        named("air_temperature", pooled(temperature)),
        named("air_pressure", pooled(pressure)),
    )
    most = kessler.saturation(air_temperature, air_pressure)
    warming = has_latent_heat * GAMMA * latent_warming  # At constant density.
    growth = named("growth", warming * kessler.saturation_growth(air_temperature, air_pressure))
    foreseen = named("foreseen", step * condensation)
    # To second order, condensing x more than was foreseen raises saturation by most · (growth x + (growth x)²/2).
    excess, slope = named("excess", qv - most - foreseen), named("slope", 1 + most * growth)
    more = 2 * excess / (slope + sympy.sqrt(larger(slope**2 + 2 * most * growth**2 * excess, 0)))
    saturating = named("saturating", smaller(foreseen + more, qv))

    condensed = named("condensed", larger(saturating, -qc))
    drying = step * kessler.rain_evaporation(named("vapour", qv - condensed), most, qr, density, air_pressure)
    evaporated = named("evaporated", smaller(smaller(drying, qr), condensed - saturating))
    cloud, net = named("cloud", qc + condensed), named("net", condensed - evaporated)
    rained = kessler.cloud_to_rain(cloud, qr, step)
    unforeseen = named("unforeseen", net - foreseen)
    return {
        qv: qv - net,
        qc: cloud - rained,
        qr: named("left", qr - evaporated) + rained,
        condensation: condensation + unforeseen / larger(step, condensation_memory),
        **warmed_by(warming * unforeseen),
    }


def atmosphere() -> Model:
    model = split_explicit.atmosphere()
    # The sides admit this too, before the step's moistening is added.
    add_tracer(model, qv, initial=larger(_undisturbed - _moistening, 0))
    add_tracer(model, qc)
    add_tracer(model, qr)
    model.evolve(rain)
    model.evolve(condensation)

    model.diagnose(water_load, _load())
    for axis in AXES:
        weight = substituted(dynamics.buoyancy(axis), {rho_prime.quantity: water_load.quantity})
        model.add_term(momentum[axis], "water", weight, when=has_moist_buoyancy)
    heating = density * latent_warming * condensation * base_theta / base_temperature
    model.add_term(heat, "latent_heat", heating, when=has_latent_heat)

    for name, values in (("undisturbed_water", _large_scale()), ("phases", _phase_changes())):
        model.adjust(name, {field: in_air(field, value, field) for field, value in values.items()})
    let_fall(model, qr, kessler.fall_speed(qr, density), onto=rain)

    for field, standard_name in (*_STANDARD_NAMES.items(), (rain, "rainfall_amount")):
        model.outputs.append(Output(field.name, field, field.quantity.units, field.quantity.description, standard_name))
    in_the_air = [volume * density * field for field in (qv, qc, qr)]
    model.totals.append(Total("water", [*in_the_air, rain], "kg", "all water in the air and on the ground"))
    return model
