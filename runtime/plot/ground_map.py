"""A field on the ground, such as the rain."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from runtime.plot import style
from runtime.plot.result import Result
from runtime.plot.sampling import sample_surface


class GroundMap:
    """Draws records with one scale, fitted to the given records."""

    def __init__(self, result: Result, name: str, records: Sequence[int]) -> None:
        self.result, self.name = result, name
        self.x, self.y = style.map_points(*((low, high) for low, high in result.area))
        self.terrain = sample_surface(result, "terrain", (), self.x[None], self.y[:, None])
        self.scale = style.Scale.fit(map(self.sample, records))

    def sample(self, record: int) -> np.ndarray:
        return sample_surface(self.result, self.name, (record,), self.x[None], self.y[:, None])

    def draw(self, record: int) -> Figure:
        result, values, label = self.result, self.sample(record), self.result.label(self.name)
        height = 5 if result.is_2d else style.map_height(self.x, self.y) + 1
        figure = style.new_figure(result, record, getattr(result.root[self.name], "long_name", self.name), height)
        if result.is_2d:
            axes = style.over_ground_profile(figure, result, self.x, self.y, values, self.terrain)
            axes.set(ylabel=label)
            axes.update_datalim([(0, bound) for bound in self.scale.bounds[[0, -1]]], updatex=False)
        else:
            axes = figure.subplots()
            self.scale.paint(axes, self.x, self.y, values, label)
            style.finish_map(axes, self.x, self.y, self.terrain)
        return figure
