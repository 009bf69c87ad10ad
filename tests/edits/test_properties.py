"""What must hold for any edits of any feeder."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from analysis.flow import Solver, load_flow
from network import phases, schedule
from network.edits import Edit, EditError, apply
from network.feeder import nodes_of
from tests.support.feeders import built, random_steps, seeds

PARAMETERS = ("conductor", "transformer", "tap", "regulator_target", "source_voltage")


def drawn(seed):
    """A feeder, and edits of every kind. No two name the same element, or build on the same bus."""
    feeder, rng = built(random_steps(seed)), np.random.default_rng(seed)
    edits = [Edit("source_voltage", value=rng.uniform(0.98, 1.05))]

    def one_of(cod_id, layer, *options):
        action, value = options[rng.integers(len(options))]
        edits.append(Edit(action, cod_id, value=value, layer=layer))

    for span in feeder.lines.itertuples():
        on_mv = [("new_regulator", 1.02), ("new_recloser", None), ("new_fuse", "10K"), ("new_switch", None)]
        options = [("conductor", "2 CA"), ("conductor", "4/0 CA"), *on_mv * int(feeder.is_mv[span.node])]
        one_of(span.cod_id, "lines", *options)
    for cod_id in feeder.transformers["cod_id"]:
        one_of(cod_id, "transformers", ("transformer", 112.5), ("tap", 1.04), ("link", "5H"))
    for cod_id in feeder.regulators["cod_id"]:
        one_of(cod_id, "regulators", ("regulator_target", 1.01), ("remove", None))
    for cod_id in feeder.switches["cod_id"]:
        one_of(cod_id, "switches", ("remote", None), ("new_recloser", None), ("remove", None))
    for load in feeder.demand.table.query("kind == 'generator'").itertuples():
        last = phases.NAMES[feeder.buses["phases"].iat[load.node]][-1]
        one_of(load.cod_id, "loads", ("phases", last), ("remove", None))
    for pac in feeder.buses["name"][: feeder.node_count][feeder.is_mv]:
        options = [
            Edit("new_span", pac=pac, pac_2=f"{pac}+", value="2 CAA", length_m=200),
            Edit("new_transformer", pac=pac, pac_2=f"{pac}+", value=45),
            Edit("new_capacitor", pac=pac, value=50, schedule="7-22"),
            Edit("new_capacitor", pac=pac, value=50),
            Edit("new_load", pac=pac, value=20),
            Edit("new_plant", pac=pac, value=20),
        ]
        edits.append(options[rng.integers(len(options))])
    return feeder, [edits[each] for each in rng.permutation(len(edits))], rng


def state(feeder):
    """Every bus's voltages at noon, by PAC, and every switch."""
    solver = Solver(feeder)
    v_pu = solver.terminals.by_node(solver.solve([12]).v_pu[:, 0], fill=0)
    order = np.argsort(feeder.buses["name"].to_numpy(dtype=object)[: feeder.node_count])
    switches = feeder.switches[["cod_id", "kind", "fuse_link", "closed"]].fillna("").to_numpy().tolist()
    return sorted(feeder.buses["name"]), sorted(switches), v_pu[order]


def assert_alike(one, other):
    assert one[:2] == other[:2]
    np.testing.assert_allclose(one[2], other[2], atol=1e-8)


@settings(max_examples=12)
@given(seeds)
def test_independent_edits_commute(seed):
    feeder, edits, _ = drawn(seed)
    before = state(feeder)
    at_once = state(apply(feeder, edits))
    assert_alike(state(apply(feeder, edits[::-1])), at_once)
    some, others = edits[::2], edits[1::2]
    assert_alike(state(apply(apply(feeder, some), others)), at_once)
    assert_alike(state(apply(apply(feeder, others), some)), at_once)
    assert_alike(state(feeder), before)  # the first is never changed


@settings(max_examples=20)
@given(seeds)
def test_no_edit_loses_a_consumer_unreported(seed):
    feeder, edits, rng = drawn(seed)
    cuts = [
        Edit(action, cod_id, layer=name, step=1)
        for name, action in (("lines", "open"), ("lines", "remove"), ("transformers", "remove"))
        for cod_id in getattr(feeder, name)["cod_id"]
    ]
    edited = apply(
        feeder, [*edits, *(cuts[each] for each in rng.permutation(len(cuts))[:1] if len(feeder.lines) > 1)]
    )

    def supplied(each):
        table = each.demand.table.assign(mwh=each.demand.yearly_kwh / 1e3)
        return table[nodes_of(table) >= 0].set_index("cod_id")["mwh"]

    removed = {each.cod_id for each in edited.findings if each.code == "removed_by_edit"}
    lost = supplied(apply(feeder, edits)).drop(supplied(edited).index)
    assert set(supplied(feeder).index) == (set(supplied(edited).index) | removed | set(lost.index)) & set(
        feeder.demand.table["cod_id"]
    )
    said = [each.message.en for each in edited.findings if each.code == "edits_cut_supply"]
    assert len(said) == (len(lost) > 0)
    assert all(f"leave {len(lost)} load" in each and f"({lost.sum():,.1f} MWh" in each for each in said)


@settings(max_examples=15)
@given(seeds)
def test_what_is_kept_across_an_edit_equals_what_is_worked_out_anew(seed):
    feeder, edits, _ = drawn(seed)
    solver = Solver(feeder)
    solver.solve([19])
    for edit in [each for each in edits if each.action in (*PARAMETERS, "new_capacitor", "new_load")][:6]:
        feeder = apply(feeder, [edit])
        solver = solver.on(feeder)
        kept, anew = solver.solve([3, 19]), Solver(replace(feeder)).solve([3, 19])
        np.testing.assert_allclose(kept.v_pu, anew.v_pu, atol=1e-8)
        np.testing.assert_allclose(kept.head_kva, anew.head_kva, rtol=1e-7)


@settings(max_examples=10)
@given(seeds)
def test_an_edited_feeder_balances_its_power(seed):
    feeder, edits, _ = drawn(seed)
    flow = load_flow(apply(feeder, edits))
    assert flow.head_kw + flow.generation_kw == pytest.approx(flow.load_kw + flow.loss_kw, rel=1e-6)


@given(seeds)
def test_a_schedule_survives_its_text(seed):
    rng = np.random.default_rng(seed)
    days = rng.random((3, 24)) < rng.random()
    on = days[rng.integers(3, size=36)].ravel()
    assert (schedule.hours_on(schedule.as_text(on)) == on).all()


def test_a_schedule_is_read_as_people_write_it():
    on = schedule.hours_on("du 22-2; 6,7 SA,DO 8-9").reshape(12, 3, 24)
    assert np.flatnonzero(on[0, 0]).tolist() == [0, 1, 22, 23]
    assert (on[5:7, 1:, 8].all(), on[:, 1:].sum()) == (True, 4)
    with pytest.raises(EditError, match="not a schedule"):
        apply(built(random_steps(1)), [Edit("new_capacitor", pac="s", value=50, schedule="13 7-25")])
