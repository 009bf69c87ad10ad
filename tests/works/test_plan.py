"""Works join a plan in stages, and each stage advises on the network that the earlier ones leave."""

from dataclasses import replace

import pytest
from pytest import approx

import bdgdflow
from analysis.works.plan import Plan
from analysis.works.terms import Terms
from analysis.works.work import Stage, Work
from bdgdflow.running.advice import on_given_rows
from network import transformers
from network.common.text import Text
from network.edits import Edit, apply
from network.growth import GrowthSettings
from tests.capacitors.feeders import WIRE
from tests.support.feeders import head


def network():
    """A factory that a bank would serve, and a transformer at 150 %."""
    builder = head().line("s", "gate", WIRE, 5, name="L1").load("gate", 900, 620)
    builder.transformer("gate", "lv", transformers.three_phase(45, 13.8, 0.38, 1.5, 3.2), name="T1")
    return builder.load("lv", 66, 0, model="constant_power").build()


def work(kind, what, *edits, **more):
    return Work(kind=kind, what=Text.verbatim(what), reason=Text.verbatim("why"), edits=edits, **more)


def test_a_later_stage_completes_an_earlier_work_and_overrides_the_users_edits():
    given = apply(network(), [Edit("transformer", "T1", value=30, step=50)])
    larger = work("transformer", "Replace T1", Edit("transformer", "T1", value=75), cod_id="T1", cost=21_000)
    plan = Plan.of(given).followed_by(Stage.TRANSFORMERS, [larger])
    link = work("link", "fit a 3H link", Edit("link", "T1", value="3H"), cost=300, part_of=plan.works[0].id)
    plan = plan.followed_by(Stage.PROTECTION, [link])
    [whole] = plan.works
    assert whole.message.en == "Replace T1 and fit a 3H link, for about R$ 21,300: why."
    assert {(edit.work, edit.feeder) for edit in whole.edits} == {
        (f"{given.name}/transformer/T1", given.name)
    }
    for feeder in (plan.feeder, apply(network(), [*whole.edits, *given.edits])):
        [unit] = feeder.transformers.itertuples()
        assert (unit.design.kva, unit.fuse_link) == (approx(75), "3H")


def test_ids_are_unique_and_works_without_edits_leave_the_very_same_network():
    feeder = network()
    plan = Plan.of(feeder).followed_by(Stage.TRANSFORMERS, [work("review", "Look", cod_id="T1")] * 3)
    assert len({each.id for each in plan.works}) == 3 and plan.feeder is feeder


def test_what_a_limit_requires_comes_before_what_pays_however_well():
    slight, golden = work("link", "", urgency=0), work("fuse", "", need="pays", cost=1, present_benefit=1e6)
    fair, notice = replace(golden, cost=5e5), work("notice", "", need="check", urgency=99)
    assert slight.priority > golden.priority > fair.priority > notice.priority


def test_advice_on_a_changed_network_goes_back_to_its_own_elements():
    given = head().line("s", "a", WIRE, 1, name="L1").line("a", "b", WIRE, 1, name="L2").build()
    edits = [Edit("remove", "L1", step=1), Edit("new_span", "L3", "s", "a", "1/0 CAA", 100)]
    changed = apply(given, edits)
    columns = on_given_rows({"said": list(changed.lines["cod_id"])}, "lines", changed, given)
    assert columns["said"].tolist() == [None, "L2"]


def test_growth_by_class_follows_the_energy_beyond_each_bus():
    feeder = (
        head().line("s", "a", WIRE, 1).line("a", "b", WIRE, 1).load("a", 300, 0).load("b", 100, 0).build()
    )
    table = feeder.demand.table.assign(load_class=["residential", "rural"])
    rates = GrowthSettings(load_pct_year=0, load_pct_year_by_class={"rural": 20})
    growth = Terms(horizon_years=2, rates=rates).growth(
        feeder.with_demand(replace(feeder.demand, table=table))
    )
    assert growth == approx([1.11, 1.11, 1.44])


@pytest.fixture(scope="module")
def result():
    return bdgdflow.run(network(), studies="capacitors,replacement", language="en")


def test_the_works_are_ranked_priced_and_summed_up(result):
    first, second = result.works.sort_values("rank").itertuples()
    assert (first.kind, first.need, first.cost, first.pdd_class) == (
        "transformer",
        "limit",
        29_500,
        "expansion",
    )
    assert first.message.startswith("Replace transformer T1 (45 kVA) with 112.5 kVA, for about R$ 29,500: T1")
    assert (second.kind, second.need, second.pac, second.cost) == ("capacitor", "pays", "gate", 35_200)
    assert second.present_benefit == approx(300 * result.capacitor_plan["saved_mwh"][0] * 8.5595, rel=1e-4)
    assert "Works: 1 that a limit requires, for about R$ 29,500; 1 that is worth" in result.summary()


def test_the_diagnosis_is_of_the_given_case_and_the_banks_are_judged_with_the_new_transformer(result):
    given, planned = (
        bdgdflow.run(feeder, studies="year").feeders["loss_mwh"][0]
        for feeder in (network(), apply(network(), [Edit("transformer", "T1", value=112.5)]))
    )
    assert planned < 0.98 * given
    assert result.feeders["loss_mwh"][0] == given
    assert result.feeders["capacitor_loss_before_mwh"][0] == approx(planned, rel=1e-4)
