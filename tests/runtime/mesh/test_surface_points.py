import numpy as np
import pytest

import runtime
from runtime.mesh.build import build_mesh_tree, build_patches
from runtime.mesh.surface_points import find_surface_points
from runtime.terrain import build_site

CASE = '[domain]\nsize = [1200, 1200, 6000]\nspacing = 100\nboundaries = "open"\n[time]\nduration = 0\n'


def surface_of(tmp_path, formula):
    path = tmp_path / "case.toml"
    path.write_text(CASE)
    case = runtime.load_case(path, [f'terrain.formula="{formula}"'])
    (patch,) = build_patches(build_mesh_tree(case, build_site(case)), 0, has_faces=False)
    return patch, find_surface_points(patch, 0)


def sampled(patch, transfer, function):
    """The weighted sums of a function of k, j and i."""
    window = patch.window
    local = np.unravel_index(transfer.sources - (window.size - np.prod(window.shape)), window.shape)
    values = function(*(index + start for index, start in zip(local, window.start, strict=True)))
    rows = np.repeat(np.arange(len(transfer.targets)), np.diff(transfer.starts))
    return np.bincount(rows, transfer.weights * values, minlength=len(transfer.targets))


@pytest.mark.parametrize(("along_x", "along_y"), [(0.3, -0.2), (1.6, 0.3), (-0.2, -1.5)])
def test_on_a_plane_a_value_that_is_constant_along_normals_is_met_exactly(tmp_path, along_x, along_y):
    patch, surface = surface_of(tmp_path, f"2030 + {along_x} * x + {along_y} * y")
    k, j, i = surface.corners.T
    clearance = k - (20.3 + along_x * (i - 6) + along_y * (j - 6))
    inner = (abs(i - 6) < 3) & (abs(j - 6) < 3) & (k < 60)
    normal = np.array([1, -along_y, -along_x]) / np.sqrt(1 + along_x**2 + along_y**2)
    assert abs(surface.normals[inner] - normal).max() < 1e-9

    def along_slope(k, j, i):
        return (i + along_x * k) + 2 * (j + along_y * k)

    in_air = inner & (clearance >= 0)
    found = sum(sampled(patch, transfer, along_slope) for transfer in surface.samples.values())
    assert in_air.sum() > 5
    assert found[in_air] == pytest.approx(along_slope(k, j, i)[in_air])


def test_on_rough_ground_the_weights_are_a_mean_of_predicted_corners(tmp_path):
    patch, surface = surface_of(tmp_path, "400 + 150 * sin(x * y / 9000) * cos(x / 70)")
    total = sum(sampled(patch, transfer, lambda k, j, i: 1) for transfer in surface.samples.values())
    assert total == pytest.approx(1)
    for transfer in surface.samples.values():
        assert transfer.weights.min() > 0
        assert not np.isin(transfer.sources, transfer.targets).any()
