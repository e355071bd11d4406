"""Warm cloud without rain: vapour condenses where the air is saturated, and gives up its latent heat."""

from sympy import exp

from stencilgen import toolkit as sg

vapour = sg.Field("vapour", sg.CENTRE, "kg kg-1", "mixing ratio of water vapour")
cloud = sg.Field("cloud", sg.CENTRE, "kg kg-1", "mixing ratio of cloud water")

humidity = sg.Parameter("humidity", "1", 0.9, "relative, in the moist layer at the start")
moist_depth = sg.Parameter("moist_depth", "m", 1500)
latent_heat = sg.Parameter("latent_heat", "J kg-1", 2.5e6)
heat_capacity = sg.Parameter("heat_capacity", "J kg-1 K-1", 717.5, "of air at constant volume")
vapour_constant = sg.Parameter("vapour_constant", "J kg-1 K-1", 461.5)
triple_pressure = sg.Parameter("triple_pressure", "Pa", 611.7)
triple_temperature = sg.Parameter("triple_temperature", "K", 273.16)


def saturation(temperature: sg.Expr, density: sg.Expr) -> sg.Expr:
    """The mixing ratio of saturated air, by Clausius and Clapeyron."""
    pressure = triple_pressure * exp(latent_heat / vapour_constant * (1 / triple_temperature - 1 / temperature))
    return sg.named("saturation", pressure / (density * vapour_constant * temperature))


def condensed() -> sg.Expr:
    """What must condense to leave the air just saturated, by Newton's method; at least, all cloud evaporates."""
    amount, warming = 0, latent_heat / heat_capacity
    for _ in range(3):
        temperature = sg.named("warmed", sg.temperature + warming * amount)
        most = saturation(temperature, sg.density)
        slope = most * (latent_heat / (vapour_constant * temperature) - 1) / temperature
        amount = sg.larger(amount + (vapour - amount - most) / (1 + warming * slope), -cloud)
    return amount


def extend(model: sg.Model) -> None:
    moist = humidity / (1 + (sg.position[sg.Z] / moist_depth) ** 8)
    sg.add_tracer(model, vapour, initial=moist * saturation(sg.base_temperature, sg.base_density))
    sg.add_tracer(model, cloud)

    amount = condensed()
    latent_warming = sg.warmed_by(latent_heat / heat_capacity * amount)
    model.adjust("saturation", {vapour: vapour - amount, cloud: cloud + amount, **latent_warming})

    weight = -sg.gravity * sg.mean(sg.volume * sg.density * cloud, *sg.AXES)
    model.add_term(sg.momentum[sg.Z], "cloud_weight", weight)
