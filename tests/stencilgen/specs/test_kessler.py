"""The rates against Klemp and Wilhelmson's (1978), which take density in g/cm³ and pressure in hPa."""

import numpy as np
import pytest
import sympy

from stencilgen.language import larger, smaller
from stencilgen.language.nodes import Named, rewrite
from stencilgen.language.symbols import Access
from stencilgen.specs import kessler


def value(function, *numbers):
    plain = {Named: lambda value, _: value, larger: sympy.Max, smaller: sympy.Min}

    def rule(node):
        if isinstance(node, Access):
            return node.quantity.value
        return plain[node.func](*node.args) if node.func in plain else None

    return float(rewrite(function(*map(sympy.Float, numbers)), rule))


@pytest.mark.parametrize(("celsius", "pascals"), [(-30, 51.0), (-10, 286.5), (0, 611.2), (20, 2339), (35, 5629)])
def test_saturation_follows_the_tables(celsius, pascals):
    wanted = 0.622 * pascals / (9e4 - pascals)
    assert value(kessler.saturation, 273.15 + celsius, 9e4) == pytest.approx(wanted, rel=2e-3)


def test_its_growth_is_its_derivative_at_constant_density():
    colder, warmer = (value(kessler.saturation, kelvins, 300 * kelvins) for kelvins in (289.9, 290.1))
    assert value(kessler.saturation_growth, 290, 300 * 290) == pytest.approx(np.log(warmer / colder) / 0.2, rel=1e-4)


@pytest.mark.parametrize("rain", [1e-5, 1e-3, 8e-3])
def test_the_rates(rain):
    density, content = 0.9, 0.9e-3 * rain
    speed = 36.34 * content**0.1346 * np.sqrt(1.15 / density)
    assert value(kessler.fall_speed, rain, density) == pytest.approx(speed, rel=5e-3)
    drying = (1.6 + 124.9 * content**0.2046) * 0.4 * content**0.525 / (0.9e-3 * (5.4e5 + 2.55e6 / (800 * 0.01)))
    assert value(kessler.rain_evaporation, 0.006, 0.01, rain, density, 8e4) == pytest.approx(drying, rel=8e-3)
    for cloud in (5e-4, 3e-3):
        rate = 1e-3 * max(cloud - 1e-3, 0) + 2.2 * cloud * rain**0.875
        assert value(kessler.cloud_to_rain, cloud, rain, 0.01) == pytest.approx(0.01 * rate, rel=1e-3)
        assert 0 < value(kessler.cloud_to_rain, cloud, rain, 1e6) <= cloud
