import gc
import math
import os
import subprocess
import sys
import textwrap
from dataclasses import replace

import numpy as np
import pytest
from geopandas.testing import assert_geodataframe_equal

import bdgdflow
from bdgdflow.studies import faults
from network.common.text import Text

PHASE_V = 13_800 / math.sqrt(3)
# The source's 13.8² / 100 Ω and the line's 1 Ω have the same angle.
FAULT_AT_B_A = PHASE_V / (13.8**2 / 100 + 1.0)


def python(code, folder, *arguments):
    command = [sys.executable, *(arguments or ("-c", textwrap.dedent(code)))]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, env=os.environ, check=False)


def test_every_public_name_exists():
    assert all(getattr(bdgdflow, name) is not None for name in bdgdflow.__all__)


def test_the_engine_runs_without_typer_rich_or_pyogrio(town, tmp_path):
    done = python(
        f"""
        import sys
        import bdgdflow
        assert "pandas" not in sys.modules
        sys.modules.update(dict.fromkeys(["typer", "rich", "pyogrio", "pyarrow"]))
        result = bdgdflow.run(bdgdflow.load_feeder({str(town)!r}, "VEX01"))
        print(result.feeders["head_kw"][0] > 0, len(result.summary()) > 0)
        """,
        tmp_path,
    )
    assert done.stdout.split() == ["True", "True"], done.stderr


@pytest.mark.parametrize("name", ["analysis", "network"])
def test_a_users_own_module_of_our_name_is_named_in_one_message(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("import bdgdflow\n")
    script = python("", tmp_path, f"{name}.py")
    assert f"{name}.py hides bdgdflow's own package" in script.stderr.splitlines()[-1]
    command = python("", tmp_path, "-m", "bdgdflow", "--help")
    assert (command.returncode, len(command.stderr.splitlines())) == (2, 1)


def test_a_feeder_built_in_code_gives_the_hand_calculation(one_line):
    result = bdgdflow.run(one_line(), studies="flow,faults")
    # |V|⁴ + (2 P R − V₀²) |V|² + P² |Z|² = 0, per phase.
    middle = PHASE_V**2 - 2 * 300e3 * 0.6
    volts = math.sqrt((middle + math.sqrt(middle**2 - 4 * 300e3**2)) / 2)
    amps = 300e3 / volts
    far = result.buses.set_index("pac").loc["B"]
    line = result.lines.set_index("cod_id").loc["A-B"]
    assert far["v_b_pu"] == line["v_min_pu"] == pytest.approx(volts / PHASE_V, abs=1e-8)
    assert far["ik3_a"] == line["ik3_a"] == pytest.approx(FAULT_AT_B_A)
    assert line["loading_pct"] == pytest.approx(100 * amps / 200)
    assert result.feeders["loss_kw"][0] == pytest.approx(3 * 0.6 * amps**2 / 1e3)


def test_what_the_source_does_not_reach_has_no_values(one_line):
    result = bdgdflow.run(one_line(), studies="flow,faults")
    dead = result.buses.set_index("pac").loc[["C", "D"]]
    assert not dead["energized"].any()
    assert dead[["number", "distance_km", "v_min_pu", "voltage_class", "ik3_a"]].isna().all(axis=None)
    assert result.lines.set_index("cod_id").loc["C-D", ["i_max_a", "v_min_pu", "ik1_a"]].isna().all()


def test_a_collapse_is_a_failed_feeder_and_never_a_voltage(one_line):
    result = bdgdflow.run(one_line(kw=1e6), studies="flow,faults")
    assert result.feeders["status"][0] == "failed"
    assert "Voltage collapse" in result.feeders["message"][0]
    assert result.buses["v_min_pu"].isna().all()


@pytest.mark.parametrize(
    "error", [bdgdflow.FeederError(Text.verbatim("não", "no way"), Text("")), KeyError("no way")]
)
def test_a_later_study_that_fails_keeps_the_earlier_results(one_line, monkeypatch, error):
    def fail(context):
        raise error

    monkeypatch.setattr(faults, "STUDY", replace(faults.STUDY, run=fail))
    result = bdgdflow.run(one_line())
    row = result.feeders.iloc[0]
    assert (row["status"], row["failed_studies"]) == ("partial", "faults,protection")
    assert "no way" in row["message"]
    assert row["v_min_pu"] < 1
    assert result.buses["ik3_a"].isna().all()


def test_a_setting_that_cannot_act_on_a_built_feeder_is_refused(one_line):
    with pytest.raises(bdgdflow.InputError, match="already built"):
        bdgdflow.run(one_line(), overrides={"load.scale": 2})


def test_one_fault_gives_device_currents_and_bus_voltages(one_line):
    fault = bdgdflow.fault_at(one_line(), "B")
    amps = fault.devices.set_index("cod_id")["i_max_a"]
    volts = fault.buses.set_index("pac")["v_min_pu"]
    assert fault.current_a == pytest.approx(FAULT_AT_B_A) == amps["CB"]
    assert volts[["S", "B"]].tolist() == pytest.approx([FAULT_AT_B_A * 1.0 / PHASE_V, 0], abs=1e-9)
    assert np.isnan([amps["TIE"], volts["D"]]).all()


def test_one_fault_on_a_bdgd_agrees_with_the_stored_level(town, town_result):
    bus = town_result.layer("buses", "VEX02").query("level == 'MV'").dropna(subset="ik1_a").iloc[-1]
    fault = bdgdflow.fault_at(town, bus["pac"], "phase_earth", feeder="VEX02")
    assert fault.current_a == pytest.approx(bus["ik1_a"])
    assert fault.source_level == bus["source_level"] != "given"
    assert fault.devices.crs == town_result.buses.crs


def test_a_loaded_feeder_keeps_its_map_and_gives_the_rows_of_a_run(town, town_result):
    feeder = bdgdflow.load_feeder(town, "VEX01")
    columns = ["pac", "v_min_pu", "geometry"]
    buses = bdgdflow.run(feeder, studies="flow").layer("buses", columns=columns)
    assert_geodataframe_equal(buses, town_result.layer("buses", "VEX01", columns))
    assert len(feeder.graph) == buses["v_min_pu"].count()


def test_a_result_with_no_output_cleans_up_after_itself_unless_saved(one_line, tmp_path):
    result = bdgdflow.run(one_line(), studies="flow")
    folder, kept = result.path.parent, result.save(tmp_path / "kept.gpkg")
    del result
    gc.collect()
    assert not folder.exists()
    assert len(kept.buses) == 5


def test_progress_reaches_the_last_feeder(town):
    steps = []
    result = bdgdflow.check(town, progress=steps.append)
    assert max((step.done, step.total) for step in steps if step.stage == "solve") == (2, 2)
    assert result.layer("finding_counts")["count"].sum() == len(result.findings) > 0
    assert result.findings.geometry.notna().any()


@pytest.mark.parametrize(
    ("path", "nodes"), [("mux_path", {"1_TAP2_1": 6811, "2_TAP2_1": 7205}), ("ulau_path", {"ULAU01": 13527})]
)
def test_real_feeders_are_solved_whole_and_their_power_balances(request, path, nodes):
    result = bdgdflow.run(request.getfixturevalue(path))
    feeders = result.feeders.set_index("feeder")
    assert feeders["energized_bus_count"].to_dict() == nodes
    assert feeders["failed_studies"].isna().all()
    assert feeders["load_reached_pct"].tolist() == pytest.approx([100] * len(nodes))
    losses_kw = sum(
        result.layer(name, columns=["feeder", "loss_kw"])
        .groupby("feeder")["loss_kw"]
        .sum()
        .reindex(nodes, fill_value=0)
        for name in ("lines", "transformers", "regulators")
    )
    unexplained_kw = feeders["head_kw"] + feeders["generation_kw"] - feeders["load_kw"] - losses_kw
    assert (unexplained_kw.abs() < 1e-6 * feeders["load_kw"]).all()
