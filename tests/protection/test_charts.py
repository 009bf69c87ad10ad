import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import bdgdflow
from bdgdflow.charts.figure import figure_bytes
from bdgdflow.cli.app import run_command_line
from bdgdflow.common.samples import town_path
from bdgdflow.studies.protection.charts import time_current_chart
from network.common.errors import InputError
from tests.protection.tables import tree
from tests.protection.test_user_tables import LINK_25T


def words(figure):
    return " ".join(" ".join(ElementTree.fromstring(figure_bytes(figure, "svg")).itertext()).split())


def test_a_path_shows_every_backup_with_its_levels_and_a_pair_only_two(rural, study):
    result = study(rural())
    text = words(time_current_chart(result, "AL1", "T1"))
    for part in (
        "T1: link 5H (approximate curve)",
        "F1: link 25K",
        "R1: phase 180 A",
        "CB: phase 200 A",
        "load 1.8 A",
    ):
        assert part in text
    assert f"highest fault {tree(result).loc['T1', 'fault_max_a']:,.0f} A" in text
    assert "ESTIMATED" not in text
    text = words(time_current_chart(result, None, "F1", "R1", language="pt"))
    assert "elo 25K (curva aproximada); com R1: coordenado" in text
    assert "CB" not in text


def test_the_curve_drawn_is_the_setting_stored(rural, study):
    result = study(rural())
    axes = time_current_chart(result, "AL1", "R1", "CB").axes[0]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    current_a, time_s = axes.lines[0].get_data()
    beyond = current_a > 200
    assert time_s[beyond] == pytest.approx(0.1 * 13.5 / (current_a[beyond] / 180 - 1))
    assert np.max(current_a) == pytest.approx(tree(result).loc["R1", "fault_max_a"])


def test_a_users_curve_is_drawn_after_its_file_is_gone(rural, study, tmp_path):
    result = study(rural(link="25T"), curves=LINK_25T)
    for path in tmp_path.glob("*.csv"):
        path.unlink()
    assert "F1: link 25T; with R1" in words(time_current_chart(result, "AL1", "F1", basis="installed"))


def test_names_stay_text(rural, study):
    names = ("_cb", r"$\frac{$", "<b>&{x}", "T1")
    text = words(time_current_chart(study(rural(names=names)), "AL1", "T1"))
    assert all(f"{name}: " in text for name in names)


@pytest.mark.parametrize(
    ("arguments", "options", "complaint"),
    [
        (("AL1", "R11"), {}, 'Did you mean "R1"'),
        ((None, "R11"), {}, 'Did you mean "R1"'),
        (("AL1", "R1", "F1"), {}, "Use one of: CB"),
        (("AL1", "R1"), {"basis": "installed"}, "protection.devices_table"),
        (("AL1", "R1"), {"basis": "best"}, "recommended or installed"),
    ],
)
def test_what_cannot_be_drawn_is_explained(rural, study, arguments, options, complaint):
    with pytest.raises(InputError, match=complaint):
        time_current_chart(study(rural()), *arguments, **options)


def test_a_result_without_the_study_is_explained(rural, study):
    with pytest.raises(InputError, match="no protection study"):
        time_current_chart(study(rural(), studies=("flow",)), "AL1", "R1")


def test_the_command_writes_svg_and_png_and_replaces_nothing_unasked(tmp_path):
    result = bdgdflow.run(town_path(), tmp_path / "town.gpkg", language="en")
    devices = tree(result)
    recloser = devices.index[devices["kind"] == "recloser"][0]

    def chart(name, *more):
        return run_command_line(["chart", str(result.path), recloser, "-o", str(tmp_path / name), *more])

    assert (chart("a.svg"), chart("a.png"), chart("a.png"), chart("a.pdf")) == (0, 0, 2, 2)
    assert chart("a.png", "--overwrite", "--lang", "pt") == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "Source fault level is ESTIMATED" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert set(result.layer("coordination")["source_level"]) == {"estimated"}


def test_charts_do_not_load_pyplot():
    code = "import sys, bdgdflow.studies.protection.charts; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
