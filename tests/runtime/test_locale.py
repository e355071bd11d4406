import os
import subprocess
import sys
from pathlib import Path

import netCDF4

SOUNDING = "z (m),theta (K),u (kt),v (kt)\n0,300,0,-20\n9000,330,0,-20\n"
CASE = """
domain = {size = [400, 400, 6000], spacing = 200}
atmosphere = {sounding = "Zürich.csv", start = 2024-07-18T14:00:00+02:00}
time.duration = 0
"""


def test_a_run_in_an_ascii_locale_takes_any_letters_and_tells_its_wind_and_date(tmp_path):
    (folder := tmp_path / "Höhe").mkdir()
    (folder / "Zürich.csv").write_text(SOUNDING)
    (folder / "case.toml").write_text(CASE, "utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    environment = os.environ | locale | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-m", "runtime.run", "case.toml", "--threads", "1"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "10.3 m/s from 0" in done.stdout + done.stderr
    with netCDF4.Dataset(folder / "case.nc") as result:
        assert "Höhe/Zürich.csv" in result.case
        assert result["time"].units == "seconds since 2024-07-18 12:00:00" and len(result["time"]) == 1
