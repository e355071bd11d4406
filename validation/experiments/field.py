"""Three hills on which the wind was measured."""

import time

import numpy as np
from matplotlib.figure import Figure

from validation.bench import DEFAULT, Bench
from validation.drawing import panels
from validation.experiment import Check, Experiment, Values
from validation.masts import Masts, draw_map, draw_pairs, find, rms_error
from validation.result import Result

ASKERVEIN_CASE, BOLUND_CASE, BUTTE_CASE = (f"validation/cases/{name}.toml" for name in ("askervein", "bolund", "butte"))
_SPEED, _TKE = "speed (m/s)", "TKE (m²/s²)"
_SPACINGS = (100, 50, 25, 20)
_WATER_ROUGHNESS = 3e-4


def _run(bench: Bench, case: str, terrain: str, masts: Masts, *changes: str) -> Result:
    return bench.run(case, f"terrain.file={find(bench, terrain)}", masts.setting, *changes)


def _askervein(bench: Bench, picture: Figure) -> Values:
    towers, profiles = (Masts.read(find(bench, f"askervein_210{kind}.csv")) for kind in ("", "_profiles"))
    hilltop = profiles[profiles.names == "HT"]
    both = towers + hilltop
    values: Values = {}
    usual = bench.load(ASKERVEIN_CASE).domain.ground_spacing
    for spacing in _SPACINGS:
        began = time.process_time()
        result = _run(bench, ASKERVEIN_CASE, "askervein.tif", both, f"domain.ground_spacing={spacing}")
        values[f"seconds_{spacing}"] = round(time.process_time() - began)
        values[f"speed_{spacing}"] = rms_error(both.computed(result).speed[: len(towers.x)], towers.speed)
        if spacing == usual:
            shown = result
    computed, on_top = both.computed(shown)[: len(towers.x)], both.computed(shown)[len(towers.x) :]

    axes = panels(picture, 2, 2, height=3.8)
    draw_map(axes[0], shown, towers)
    axes[1].plot(hilltop.speed, hilltop.height, "ko")
    axes[1].plot(on_top.speed, on_top.height, "s-", color="tab:red")
    axes[1].set(xlabel=_SPEED, ylabel="height (m)", xlim=(0, 20), ylim=(0, None), title="On the hilltop")
    draw_pairs(axes[2], towers, computed, "speed", _SPEED)
    draw_pairs(axes[3], towers, computed, "tke", _TKE)
    return values | {
        "finer": values[f"speed_{_SPACINGS[-1]}"] - values[f"speed_{usual:g}"],
        "hilltop": float(100 * abs(on_top.speed / hilltop.speed - 1)[hilltop.height >= 5].max()),
        "tke": rms_error(computed.tke, towers.tke),
    }


def _bolund(bench: Bench, picture: Figure) -> Values:
    values, axes = {}, panels(picture, 3, 2, height=3.2)
    for column, direction in enumerate((270, 239)):
        measured = Masts.read(find(bench, f"bolund_{direction}.csv"))
        changes = f"surface.roughness={find(bench, 'bolund_roughness.tif')}", f"atmosphere.wind_direction={direction}"
        result = _run(bench, BOLUND_CASE, "bolund.tif", measured, *changes)
        computed, air = measured.computed(result, with_w=True), result.case.atmosphere
        assert air.wind_speed and air.wind_height
        profile = np.log(measured.height / _WATER_ROUGHNESS) / np.log(air.wind_height / _WATER_ROUGHNESS)
        errors = 100 * abs(computed.speed - measured.speed) / (air.wind_speed * profile)
        values[f"all_{direction}"], values[f"high_{direction}"] = errors.mean(), errors[measured.height > 4].mean()
        values[f"tke_{direction}"] = rms_error(computed.tke, measured.tke)
        draw_map(axes[column], result, measured)
        axes[column].set_title(f"From {direction}°: speed at 2 m (m/s)")
        draw_pairs(axes[2 + column], measured, computed, "speed", _SPEED)
        draw_pairs(axes[4 + column], measured, computed, "tke", _TKE)
    return values


def _butte(bench: Bench, picture: Figure) -> Values:
    measured = Masts.read(find(bench, "butte_222.csv"))
    result = _run(bench, BUTTE_CASE, "butte.tif", measured)
    computed = measured.computed(result)
    left, right = np.ravel(picture.subfigures(1, 2, squeeze=False))
    picture.set_size_inches(10, 4.6)
    picture.set_layout_engine("constrained")
    draw_map(left.subplots(), result, measured)
    speeds, directions = right.subplots(2)
    draw_pairs(speeds, measured, computed, "speed", _SPEED)
    draw_pairs(directions, measured, computed, "direction", "direction (°)")
    turning = (computed.direction - measured.direction + 180) % 360 - 180
    return {"speed": rms_error(computed.speed, measured.speed), "direction": float(np.nanmean(abs(turning)))}


ASKERVEIN = Experiment(
    "Askervein Hill",
    "Askervein is a smooth hill in the Hebrides, 116 m high. The wind was measured at 10 m on 37 masts, and up a mast "
    "on the top. The case gives only the area, the cell width, the undisturbed wind and the roughness. It is run at "
    "four widths, and the picture is of the run at 25 m. The largest errors are in the lee, where the computed wind "
    "is too fast and its turbulence too weak.\n\n"
    "The folder needs `askervein.tif`, with the hilltop at (0, 0), and the tables `askervein_210.csv` and "
    "`askervein_210_profiles.csv`. A table has the columns `name`, `x`, `y`, `height`, `speed`, `direction` and `tke`, "
    "and a row for each instrument. The measurements are Taylor and Teunissen's, from the Askervein Hill Project of "
    "1983, as compiled by Sanz Rodrigo (doi 10.5281/zenodo.4095052). The terrain was gridded from Windbench's contours "
    "by the Autonomous Systems Lab of ETH Zürich, and is in its repository `ethz-asl/WindSeer` on GitHub.",
    (ASKERVEIN_CASE,),
    _askervein,
    {
        DEFAULT: {
            "speed_25": Check(
                "RMS error of speed, with 25 m cells (m/s)",
                "GUST, a steady RANS model: 0.97. WindNinja's mass solver: 2.07. No hill at all: 4.31.",
                high=1.0,
            ),
            "hilltop": Check("Largest error on the hilltop from 5 m up (%)", high=10),
            "tke": Check("RMS error of TKE (m²/s²)"),
            **{f"speed_{d}": Check(f"RMS error of speed, with {d} m cells (m/s)") for d in _SPACINGS if d != 25},
            "finer": Check(f"Change of that error from 25 to {_SPACINGS[-1]} m (m/s)", high=0),
            **{f"seconds_{d}": Check(f"CPU seconds with {d} m cells", "GUST: 1680" * (d == 25)) for d in _SPACINGS},
        }
    },
    needs="data",
    compared_with="Measurements",
)

BOLUND = Experiment(
    "Bolund",
    "Bolund is a peninsula 12 m high, with a cliff that faces the fjord. Its error is the mean, over the sonic "
    "anemometers, of the difference in speed as a share of the undisturbed speed at that height. The largest errors "
    "are just behind the cliff's edge, where the flow separates in a layer a few cells deep.\n\n"
    "The folder needs `bolund.tif`, `bolund_roughness.tif`, and the tables `bolund_270.csv` and `bolund_239.csv`, "
    "scaled to 9.72 m/s at 5 m upwind. The data are Risø DTU's (Bechmann et al. 2011; Berg et al. 2011). On GitHub, "
    "the terrain is in `ethz-asl/WindSeer` and the measurements are in `nwagenbrenner/windninja-tools`.",
    (BOLUND_CASE,),
    _bolund,
    {
        DEFAULT: {
            "all_270": Check(
                "From 270°: error (%)", "The ten best of the 2009 blind test: 13 to 17. No hill: 30.", high=14
            ),
            "high_270": Check("From 270°: error above 4 m (%)", "The same ten, at 5 m: 4 to 10", high=8),
            "tke_270": Check("From 270°: RMS error of TKE (m²/s²)"),
            "all_239": Check("From 239°: error (%)", high=17),
            "high_239": Check("From 239°: error above 4 m (%)"),
            "tke_239": Check("From 239°: RMS error of TKE (m²/s²)"),
        }
    },
    needs="data",
    compared_with="Measurements",
)

BUTTE = Experiment(
    "Big Southern Butte",
    "The butte is a rugged dome in Idaho, 770 m high. The wind was measured at 3 m on 37 masts. Many stand in gullies "
    "or on ridges that 60 m cells barely resolve. TKE was not measured.\n\n"
    "The folder needs `butte.tif` and the table `butte_222.csv`. The measurements are those of Butler et al. (2015; "
    "doi 10.5281/zenodo.8226638; CC BY 4.0). The terrain is the US Forest Service's `data/big_butte.tif`, in "
    "`firelab/windninja` on GitHub.",
    (BUTTE_CASE,),
    _butte,
    {
        DEFAULT: {
            "speed": Check(
                "RMS error of speed (m/s)",
                "GUST: 3.22. WindNinja's mass solver: 3.02. No hill at all: 3.77.",
                high=2.7,
            ),
            "direction": Check("Mean error of direction (°)", "No hill at all: 55", high=45),
        }
    },
    needs="data",
    compared_with="Measurements",
)
