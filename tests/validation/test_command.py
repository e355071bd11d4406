import json
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.items import refined
from benchmarks.processes import Stepping
from runtime import load_case
from runtime.errors import UnstableError
from validation.__main__ import main
from validation.bench import ROOT
from validation.experiments import EXPERIMENTS
from validation.page import page

COARSE = ["--threads", "1", "--set", "domain.spacing=1000", "--set", "domain.size=[300000, 1000, 10000]"]


def written(root):
    return (root / "docs/validation.md").read_text("utf-8")


def summary(root, name):
    return re.search(rf"\| `{name}` \|.*\| (.+) \|", written(root))[1]


def test_the_committed_page_is_that_of_the_committed_records():
    assert written(ROOT) == page(ROOT, EXPERIMENTS), "run python -m validation --page"


def test_every_case_file_loads_and_belongs_to_an_experiment():
    used = {ROOT / case for experiment in EXPERIMENTS.values() for case in experiment.cases}
    assert set((ROOT / "validation/cases").glob("*.toml")) <= used
    for path in used | set((ROOT / "cases").glob("*.toml")):
        assert load_case(path).time.duration > 0 if path.suffix == ".toml" else path.is_file()


def test_a_run_leaves_its_figures_its_picture_and_the_page(tmp_path, capsys):
    assert main(["gravity_wave", *COARSE], tmp_path) == 0
    assert json.loads((tmp_path / "validation/figures/gravity_wave.json").read_text())["values"]["theta_max"] > 2
    assert (tmp_path / "docs/images/validation-gravity_wave.png").read_bytes().startswith(b"\x89PNG")
    assert capsys.readouterr().out.count("| met |") == 2
    assert re.search(r"\| Greatest θ′ \(mK\) \| 2\.\d+ \| 2\.8 \|\n", written(tmp_path))
    assert summary(tmp_path, "thermal") == "not run"
    assert "`domain.spacing=1000`" in written(tmp_path)


def test_a_missed_bound_shows_and_fails(tmp_path, capsys):
    assert main(["gravity_wave", *COARSE, "--set", "time.duration=0"], tmp_path) == 1
    assert capsys.readouterr().out.count("NOT MET") == 2


def test_an_unstable_run_replaces_the_earlier_figures(tmp_path, monkeypatch):
    def blow_up(bench, picture):
        raise UnstableError("u became unstable")

    for measure, status in ((lambda *_: {"w_max": 14.5, "w_min": -8.6}, 0), (blow_up, 1)):
        monkeypatch.setitem(EXPERIMENTS, "thermal", replace(EXPERIMENTS["thermal"], measure=measure))
        assert main(["thermal"], tmp_path) == status
    assert summary(tmp_path, "thermal") == "unstable"
    assert "u became unstable" in written(tmp_path)


def test_an_experiment_without_its_input_is_skipped(tmp_path, capsys):
    assert main(["cm1", "mountains"], tmp_path) == 0
    assert "needs --reference" in capsys.readouterr().err
    assert summary(tmp_path, "cm1") == "not run"


def test_wrong_inputs_are_refused_before_any_run(tmp_path, capsys):
    np.savez(tmp_path / "small.npz", w800=np.ones((2, 2)), w2000=np.ones((2, 2)))
    (tmp_path / "text.npz").write_text("w800")
    for name, fault in (("small.npz", "another mesh"), ("text.npz", "cannot read")):
        assert main(["cm1", "--reference", str(tmp_path / name)], tmp_path) == 2
        assert fault in capsys.readouterr().err
    assert main(["mountains", "--data", str(tmp_path)], tmp_path) == 2
    assert "big_butte_utm.tif" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main(["thermals"], tmp_path)


@pytest.mark.parametrize(("uniform_seconds", "status"), [(13, 0), (11, 1)])
def test_refinement_cost_is_the_benchmark_with_the_given_settings(tmp_path, monkeypatch, uniform_seconds, status):
    def time_steps(setup, *options, threads):
        assert setup.changes[-1] == "time.duration=7" and threads == 3
        assert {"--simulated=7.0", "--device=gpu"} <= set(options)
        return Stepping(uniform_seconds if "domain.levels=0" in setup.changes else 1, 7, 1, 1, 1, 1, [1, 1, 1])

    monkeypatch.setattr(refined, "time_steps", time_steps)
    assert (
        main(["refinement_cost", "--set", "time.duration=7", "--threads", "3", "--device", "gpu"], tmp_path) == status
    )
    assert main(["refinement_cost", "--set", "time.duration=-7"], tmp_path) == 2
