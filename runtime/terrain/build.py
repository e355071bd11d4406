"""Choose between idealised and mapped ground."""

from runtime.case import Case
from runtime.terrain.shapes import idealised_site
from runtime.terrain.site import Site


def build_site(case: Case) -> Site:
    return idealised_site(case)
