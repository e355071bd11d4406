import numpy as np
import pytest

from runtime.output import Layout, LevelBox, Mast, OutputFile, Piece, Variable

CORNER_FIELDS = ("u", "v", "w")


def hill(x, y):
    return 400 * np.exp(-((x - 1000) ** 2 + (y - 400) ** 2) / 600**2)


def linear(name, level, time, x, y, z):
    """Interpolation is exact for it. Only w tells the levels apart."""
    formulas = {"u": 3 + x / 1e4, "v": -4 + y / 1e4, "w": time * (x + 2 * y + 3 * z) / 1e5 + 10 * level}
    return formulas.get(name, 300 + z / 100)


@pytest.fixture
def make_result(tmp_path):
    """An 8 km by 4 km domain with a hill at (1000, 400), refined in x 0..2000, y -400..1200, z 0..800."""

    def make(names=(*CORNER_FIELDS, "theta"), field=linear, ground=hill, times=(0, 60), flat=False, crs=None):
        if flat:
            grids = [((0, 0, 0), (10, 1, 40), (200, 200, 200)), ((0, 0, 40), (8, 1, 20), (100, 200, 100))]
        else:
            grids = [((0, 0, 0), (10, 20, 40), (200,) * 3), ((0, 16, 40), (8, 16, 20), (100,) * 3)]
        levels = [
            LevelBox(level, start, shape, spacing, np.array([[*start, *np.add(start, shape)]]))
            for level, (start, shape, spacing) in enumerate(grids)
        ]
        origin = (-4000, 300 if flat else -2000, 0)
        variables = [Variable(n, "corner" if n in CORNER_FIELDS else "cell", "1", f"$\\{n}{{$") for n in names]

        def points(box, corners=True):
            axes = zip(origin, box.spacing, box.start[::-1], box.shape[::-1], strict=True)
            x, y, z = (o + d * (s + np.arange(n + corners) + 0.5 * (not corners)) for o, d, s, n in axes)
            return np.meshgrid(z, y, x, indexing="ij")[::-1]

        def pieces(time):
            for box in levels:
                for name in names:
                    x, y, z = points(box, name in CORNER_FIELDS)
                    values = np.where(z < ground(x, y), np.nan, field(name, box.level, time, x, y, z))
                    yield Piece(box.level, name, box.start, values)
                for name in CORNER_FIELDS:
                    x, y, z = (each[:1] for each in points(box))
                    values = field(name, box.level, time, x, y, z)
                    yield Piece(box.level, f"{name}_agl", (0, *box.start[1:]), values)

        terrain = [Piece(b.level, "terrain", b.start[1:], ground(*points(b)[:2])[0]) for b in levels]
        layout = Layout(origin, levels, variables, crs, [10], [Mast("$\\mast{$ 山", 0, 400, 10)])
        with OutputFile.create(tmp_path / "result.nc", layout, terrain) as output:
            for time in times:
                output.write_record(time, pieces(time), {})
        return output.path

    return make
