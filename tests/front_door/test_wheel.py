import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import bdgdflow
from bdgdflow.studies import STUDY_NAMES

PROJECT = Path(__file__).resolve().parents[2]


def test_the_demo_runs_from_a_wheel_installed_elsewhere(tmp_path):
    def run(*command):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr

    home = tmp_path / "outro ambiente"
    venv.create(home)
    folders = sysconfig.get_paths("venv", vars={"base": str(home), "platbase": str(home)})
    scripts = Path(folders["scripts"])
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, PROJECT)
    (wheel,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "pip", "--python", home, "install", "--no-deps", "--no-index", wheel)
    # The libraries are borrowed, so no network is needed. This does not bring the editable checkout along.
    Path(folders["purelib"], "libraries.pth").write_text(sysconfig.get_path("purelib"))

    assert Path(folders["purelib"], "bdgdflow", "py.typed").is_file()
    run(scripts / "bdgdflow", "demo", "--report", "demo.html")

    result = bdgdflow.open_result(tmp_path / "demo.gpkg")
    assert Path(result.source).is_relative_to(home)
    assert result.studies == STUDY_NAMES
    assert result.feeders["failed_studies"].isna().all()
    assert "VEX01" in (tmp_path / "demo.html").read_text(encoding="utf-8")
