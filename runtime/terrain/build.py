"""Choose between idealised and mapped ground."""

from runtime.case import Case
from runtime.terrain.shapes import idealised_site
from runtime.terrain.site import Site


def build_site(case: Case) -> Site:
    if case.terrain.file is None:
        return idealised_site(case)
    from runtime.terrain.mapped import mapped_site  # its libraries are slow to load

    return mapped_site(case)
