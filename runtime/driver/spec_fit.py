"""Refuse a case in which a part of the user's spec would be wrong, or would do nothing."""

from collections.abc import Collection

from runtime.case import Case
from stencilgen.manifest import Manifest


def require_spec_fits(case: Case, manifest: Manifest, enabled: Collection[str], levels: int) -> None:
    for fault in (manifest.kernels[name].one_level_only for name in enabled):
        if fault and levels > 1:
            raise case.error("physics.equations", fault)
    rates = [manifest.kernels[name] for stage in manifest.stages for name in stage.before if name in enabled]
    for field in manifest.replaced:
        if not any(field in kernel.halo for kernel in rates):
            cure = 'Turn on the physics that uses it: for the viscosity, physics.turbulence = "tke" or "constant".'
            raise case.error(
                "physics.equations", f"the spec replaces {field}, which no term of this case reads. {cure}"
            )
