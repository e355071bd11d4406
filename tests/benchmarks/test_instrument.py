import sys

import numpy as np
import pytest

from benchmarks import cm1, page, records
from benchmarks.__main__ import main
from benchmarks.item import ROOT, Failed, Figure, Item, Result, Skipped
from benchmarks.items import ITEMS
from benchmarks.items.kernels import kernel_rows
from benchmarks.items.peers import require_equal
from benchmarks.items.scaling import thread_counts
from benchmarks.items.speed import estimate_cm1
from benchmarks.setups import bell
from runtime.case import load_case


@pytest.fixture
def root(tmp_path):
    (tmp_path / "docs").mkdir()
    return tmp_path


def stand_in(monkeypatch, outcome):
    def measure(options):
        if isinstance(outcome, Exception):
            raise outcome
        return Result(outcome)

    figures = {"a": Figure("A", at_least=5), "b": Figure("B", at_most=2), "c": Figure("C", at_most=1)}
    monkeypatch.setitem(ITEMS, "speed", Item(measure, figures))


def test_the_committed_page_follows_from_the_committed_figures():
    assert (ROOT / page.PAGE).read_text("utf-8") == page.render(ROOT), "run: python -m benchmarks --page"


def test_the_terminal_judges_each_figure_and_the_page_states_it(root, monkeypatch, capsys):
    stand_in(monkeypatch, {"a": 4.5, "b": 1.5})
    assert main(["speed"], root) == 0
    printed, text = capsys.readouterr().out, (root / page.PAGE).read_text("utf-8")
    assert "| A | 4.5 | at least 5 | NOT MET |" in printed
    assert "| B | 1.5 | at most 2 | met |" in printed
    assert "| C | not measured | at most 1 |  |" in printed
    assert "| A | 4.5 |\n| B | 1.5 |\n| C | not measured |\n" in text
    assert records.describe_hardware() in text


def test_a_quick_run_saves_nothing(root, monkeypatch):
    stand_in(monkeypatch, {"a": 1})
    assert main(["speed", "--quick"], root) == 0
    assert [path.name for path in root.rglob("*")] == ["docs"]


@pytest.mark.parametrize(("outcome", "status"), [(Skipped("no tool"), 0), (Failed("wrong answer"), 1)])
def test_an_item_without_a_result_says_why_and_keeps_its_figures(root, monkeypatch, capsys, outcome, status):
    records.save(root, "speed", records.Record(Result({"a": 7}), "an abacus"))
    stand_in(monkeypatch, outcome)
    assert main(["speed"], root) == status
    assert str(outcome) in "".join(capsys.readouterr())
    assert records.load(root, "speed").result.values == {"a": 7}


@pytest.mark.parametrize(
    "arguments", [["sped"], ["--terrain", "absent.tif"], ["--simulated", "nan"], ["--cm1", "absent.exe"]]
)
def test_bad_arguments_are_refused_before_any_run(root, capsys, arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments, root)
    assert arguments[-1] in capsys.readouterr().err


def test_the_yardstick_must_print_a_time(tmp_path):
    script = tmp_path / "yardstick.py"
    script.write_text("print(80)")
    assert estimate_cm1(script) == 80
    script.write_text("print('soon')")
    with pytest.raises(Failed, match="--yardstick"):
        estimate_cm1(script)


def test_a_kernel_is_set_against_each_limit():
    kernels = {
        "ghosts": {"seconds": 1, "points": 1e6},
        "push": {"seconds": 3, "points": 3e8, "bytes": 40, "operations": 50},
    }
    push, ghosts, _ = kernel_rows(kernels, {"memory": 8e9, "cache": 16e9, "arithmetic": 50e9})
    assert push == ["`push`", "75.0%", "100", "50", "40", "50%", "25%", "10%"]
    assert ghosts == ["`ghosts`", "25.0%", "1"]


def test_the_sweep_doubles_and_ends_at_the_most():
    assert (thread_counts(2), thread_counts(12)) == ([1, 2], [1, 2, 4, 8, 12])


@pytest.mark.parametrize("wrong", [1.001, np.nan])
def test_a_peer_with_other_results_fails(tmp_path, wrong):
    np.savez(tmp_path / "ours.npz", a=[1.0, 1.0], b=[1.0, 1.0])
    np.savez(tmp_path / "theirs.npz", a=[1.0, 1.0], b=[1.0, wrong])
    with pytest.raises(Failed, match="theirs differs"):
        require_equal(tmp_path / "ours.npz", tmp_path / "theirs.npz")


STAND_IN_FOR_CM1 = """
import numpy as np
ground = np.fromfile("perts.dat", np.float32).reshape(16, 32)
heights = ground + np.linspace(0, 1, 33)[:, None, None] * (12800 - ground)
np.array([0 * heights, -heights / 400], np.float32).tofile("cm1out_w.dat")
print("CM1 (cm1r21.1)", "nx=32, ny=16, nz=32" in open("namelist.input").read() and "Program terminated normally")
"""


def run_cm1(script, folder):
    setup = bell(400, quick=True)
    return cm1.run([sys.executable, "-c", script], load_case(ROOT / setup.case, setup.changes), folder / "cm1", 800)


def test_cm1_is_judged_at_a_true_height_and_not_on_its_own_layers(tmp_path):
    run = run_cm1(STAND_IN_FOR_CM1, tmp_path)
    assert (run.version, run.downdraught) == ("cm1r21.1", pytest.approx(800 / 400))


@pytest.mark.parametrize(
    ("script", "complaint"), [("print('stopcm1')", "stopcm1"), ("print('Program terminated normally')", "cm1out_w.dat")]
)
def test_a_cm1_that_stops_early_or_writes_nothing_is_not_timed(tmp_path, script, complaint):
    with pytest.raises(Failed, match=complaint):
        run_cm1(script, tmp_path)
