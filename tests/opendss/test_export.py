import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bdgdflow
from analysis.flow import FlowSettings, load_flow
from bdgdflow.common.samples import town_path
from bdgdflow.export.opendss import export_feeder
from bdgdflow.export.opendss.script import Names
from network.builder import FeederBuilder
from network.common.errors import InputError
from network.line_types import LineType
from network.transformers import three_phase
from tests.support.opendss import OpenDss

WIRE = LineType.from_sequence("CA 2/0", 0.5 + 0.4j, 0.7 + 1.8j)


def short_feeder():
    return FeederBuilder("short", "a", 13.8).line("a", "b", WIRE, 2).load("b", 900, 300)


def export(folder, **options):
    feeder = short_feeder().build()
    return export_feeder(feeder, folder, load_flow(feeder), **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@given(st.lists(st.text() | st.sampled_from(["a", "A", "a_2", "A_2", "a.", "a_", "", "x" * 80]), max_size=12))
def test_names_are_plain_and_differ_whatever_their_case(texts):
    names = Names()
    given_names = [names.new(text) for text in texts]
    assert all(re.fullmatch(r"[A-Za-z0-9_-]+", name) for name in given_names)
    assert len({name.lower() for name in given_names}) == len(texts)


def test_awkward_names_stay_names(tmp_path):
    awkward = ["São João", "sao joao", "10.1.2", "10_1_2", "a=b ! c", "x\nClear", "[(\"'", "@x", "変", "// y"]
    builder = FeederBuilder("one\nClear", "head", 13.8)
    for near, far in zip(["head", *awkward], awkward, strict=False):
        wire = LineType.from_sequence(far, 0.5 + 0.4j, 0.7 + 1.8j)
        builder.line(near, far, wire, 1, name=far).load(far, 100, 30, name="same").capacitor(
            far, 30, name=far
        )
    feeder = builder.build()
    judge = OpenDss(feeder, tmp_path / "pasta com acentuação")
    assert judge.engine.Circuit.NumBuses() == feeder.node_count
    assert judge.v_pu() == pytest.approx(judge.flow.v_pu, abs=1e-6)


def test_lines_of_no_length_open_switches_and_dead_parts_do_not_upset_opendss(tmp_path):
    builder = short_feeder().line("b", "c", WIRE, 0).load("c", 200).switch("c", "d", closed=False)
    judge = OpenDss(builder.line("d", "e", WIRE, 1).load("e", 500).capacitor("e", 150).build(), tmp_path)
    assert judge.head_kw() == pytest.approx(judge.flow.head_kw, rel=1e-6)


def test_a_collapsed_circuit_is_exported_with_its_load_disabled(tmp_path):
    builder = short_feeder().transformer("b", "lv", three_phase(15, 13.8, 0.22, 2, 3)).load("lv", 900)
    judge = OpenDss(builder.build(), tmp_path)
    assert judge.flow.collapsed.any()
    assert judge.head_kw() == pytest.approx(judge.flow.head_kw, rel=1e-6)


def test_the_daily_form_follows_every_month_and_day_type(tmp_path):
    rng = np.random.default_rng(1)
    builder = short_feeder().load("b", rng.uniform(0, 900, 12), 200, curve=rng.random((3, 24)), model="aneel")
    sun = np.maximum(np.sin((np.arange(24) - 6) / 12 * np.pi), 0).round(3)
    feeder = builder.generator("b", 400.0 * (np.arange(12) % 2), -50, curve=sun).build()
    judge = OpenDss(feeder, tmp_path, script="daily")
    for month, day_type in ((1, "DO"), (8, "DU"), (11, "SA")):
        judge.set_month(month)
        for hour in judge.hours(day_type):
            flow = load_flow(feeder, FlowSettings(month=month, day_type=day_type, hour=hour))
            assert judge.v_pu() == pytest.approx(flow.v_pu, abs=1e-6)


def test_the_towns_buses_have_their_coordinates(tmp_path):
    judge = OpenDss(short_feeder().build(), tmp_path / "engine")
    master = bdgdflow.export_opendss(town_path(), tmp_path / "town", feeder="VEX01")
    judge.run(f'Redirect "{master}"')
    buses = bdgdflow.run(town_path(), feeders=["VEX01"], studies=["flow"]).buses
    weakest = buses.loc[buses["v_min_pu"].idxmin()]
    judge.engine.Circuit.SetActiveBus(weakest["pac"])
    bus = judge.engine.Bus
    assert (bus.X(), bus.Y()) == pytest.approx((weakest.geometry.x, weakest.geometry.y), abs=1e-8)
    assert min(bus.puVmagAngle()[::2]) == pytest.approx(weakest["v_min_pu"], abs=1e-4)


@pytest.mark.parametrize("name", ["master.dss", "loads.dss", "month_07.dss"])
def test_a_users_script_of_the_same_name_is_not_replaced_unasked(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} already exists"):
        export(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_overwriting_leaves_other_files_alone(tmp_path):
    (tmp_path / "master.dss").write_text("old")
    (tmp_path / "notes.dss").write_text("mine")
    assert "Solve" in export(tmp_path, overwrite=True).read_text(encoding="utf-8")
    assert (tmp_path / "notes.dss").read_text() == "mine"


def test_a_full_disk_leaves_the_earlier_export_whole(tmp_path, monkeypatch):
    export(tmp_path, language="pt")
    before, write_text = contents(tmp_path), type(tmp_path).write_text

    def fill_the_disk(path, text, **options):
        if path.name.startswith("master"):
            raise OSError(28, "No space left on device")
        write_text(path, text, **options)

    monkeypatch.setattr(type(tmp_path), "write_text", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        export(tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_file_is_refused_as_the_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="is a file"):
        export(tmp_path / "out", overwrite=True)


def test_the_daily_form_as_compiled_runs_the_load_flows_own_day(tmp_path):
    feeder = (
        short_feeder().load("b", np.arange(12) * 50, curve=np.random.default_rng(2).random((3, 24))).build()
    )
    flow = load_flow(feeder, FlowSettings(month=5, day_type="DO", hour=23))
    judge = OpenDss(feeder, tmp_path, flow, script="daily")
    judge.solve()
    assert judge.v_pu() == pytest.approx(flow.v_pu, abs=1e-6)
