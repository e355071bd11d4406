"""What a step leaves undone while a field, such as TKE, is zero in all the air."""

from collections.abc import Collection, Mapping

from stencilgen.manifest import Kernel, Manifest


def watched_fields(manifest: Manifest, kernels: Mapping[str, Kernel]) -> list[str]:
    """Those whose being zero would spare some of the `kernels`, which are the ones switched on."""
    dormant = {
        field for stage in manifest.stages for field, names in stage.dormant.items() if kernels.keys() & set(names)
    }
    others = {kernel.idle_without for kernel in kernels.values() if kernel.idle_without}
    return sorted(dormant | others) if dormant else []


def idle_kernels(manifest: Manifest, kernels: Mapping[str, Kernel], zeros: Collection[str]) -> list[set[str]]:
    """For each stage of a step that begins with these fields at zero."""
    changed: set[str] = set()

    def is_unchanged(field: str) -> bool:
        return manifest.quantities[field].array not in changed

    def is_zero(field: str | None) -> bool:
        return field is not None and field in zeros and is_unchanged(field)

    def is_idle(name: str, dormant: Mapping[str, list[str]]) -> bool:
        kernel = kernels[name]
        is_repeated = name in manifest.diagnose and not kernel.reads_time and all(map(is_unchanged, kernel.halo))
        return (
            is_zero(kernel.idle_without)
            or any(is_zero(field) for field, names in dormant.items() if name in names)
            or (is_repeated and all(map(is_zero, kernel.writes)))
        )

    found = []
    for stage in manifest.stages:
        idle, busy = set[str](), set[str]()
        for name in (name for name in stage.before + stage.substep + stage.after if name in kernels):
            if name not in stage.substep and is_idle(name, stage.dormant):
                idle.add(name)
            else:
                busy.add(name)
                changed |= {manifest.quantities[field].array for field in kernels[name].writes}
        found.append(idle - busy)
    return found
