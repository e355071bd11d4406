"""Several launches as one, in which each work-group takes its own entries of all their lists."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from runtime.device.device import Device
from runtime.device.operation import Launch, Operation

#: Every device takes 1024 bytes of them.
MOST_ARGUMENTS = 120


def arguments_of(launches: Sequence[Launch]) -> list[object]:
    """Each once. Buffers are equal only if they are the same."""
    return list(dict.fromkeys(argument for launch in launches for argument in launch.holds))


class FusedKernels:
    def __init__(self, device: Device) -> None:
        self._device, self._programs = device, cache(device.build_fused)

    def launch(self, launches: Sequence[Launch], groups: Sequence[np.ndarray]) -> Operation:
        """`groups` has, for each launch, the work-group of each entry. Those are numbered from zero."""
        device, arguments, rows = self._device, arguments_of(launches), []
        for number, group in enumerate(groups):
            first = np.flatnonzero(np.diff(group, prepend=-1))
            rows.append(
                np.stack([group[first] * len(launches) + number, first, np.append(first[1:], len(group))], axis=1)
            )
        table = np.concatenate(rows)
        table, count = table[np.argsort(table[:, 0], kind="stable")], 1 + max(int(group.max()) for group in groups)
        starts = np.searchsorted(table[:, 0], np.arange(count * len(launches) + 1))

        names = {argument: f"_{number}" for number, argument in enumerate(arguments)}
        parameters = (f"{'int ' if isinstance(each, int) else '__global void *'}{name}" for each, name in names.items())
        calls = (
            f"_LAUNCH({number}, {launch.to_a_group}, {', '.join([launch.name, *map(names.__getitem__, launch.holds)])})"
            for number, launch in enumerate(launches)
        )
        macros = {"_FUSED": len(launches), "_PARAMETERS": ", ".join(parameters), "_LAUNCHES": " ".join(calls)}
        # The halo copies come last, so that their macros cannot meet a user's names.
        sources = sorted({launch.source for launch in launches}, key=lambda name: (name == "halo_copy", name))
        program = self._programs(tuple(sources), "".join(f"#define {name} {text}\n" for name, text in macros.items()))
        tables = [device.constant(starts), device.constant(table[:, 1:])]
        (whole,) = device.along(lambda: program, "fused", count, 1, [*tables, *arguments], source="fused_kernel")
        return replace(whole, points=sum(launch.points for launch in launches))
