"""Prices and present value against hand calculations, and the user's table as people save it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import bdgdflow
from analysis.works.costs import cost_of
from analysis.works.prices import ASSUMED, Prices
from analysis.works.settings import PriceSettings
from bdgdflow.base.terms import read_prices, terms_of
from bdgdflow.studies import load_settings
from network import transformers
from network.common.errors import InputError
from network.edits import ACTIONS, Edit
from network.line_types import LineType
from network.regulators import RegulatorDesign
from tests.support.feeders import head

WIRE = LineType.from_sequence("old", 1.1 + 0.44j, 1.28 + 1.9j, ampacity_a=180)


@given(st.floats(0, 30), st.integers(1, 60))
def test_the_present_value_is_the_sum_of_the_discounted_years(pct, years):
    prices = Prices(PriceSettings(discount_pct_year=pct, life_years=years))
    by_year = [250 / (1 + pct / 100) ** year for year in range(1, years + 1)]
    assert prices.present_value(250) == approx(sum(by_year), rel=1e-6)


@given(st.sampled_from(sorted(ASSUMED)), st.floats(0, 2000), st.floats(0, 2000))
def test_a_larger_size_never_costs_less(item, size, more):
    assert 0 < Prices().of(item, size) <= Prices().of(item, size + more) * (1 + 1e-12)


def test_the_users_sizes_are_interpolated_and_beyond_them_the_price_follows_the_assumed():
    prices = Prices(given={"transformer": {75: 42_000, 150: 50_000}})
    assert [prices.of("transformer", kva) for kva in (75, 112.5, 45)] == approx([42_000, 46_000, 31_000])
    assert prices.of("recloser") == 80_000


def network():
    builder = head().line("s", "m", WIRE, 2, name="L1").line("m", "far", WIRE, 0.5, phases="A", name="L2")
    builder.switch("m", "n", name="S1").regulator("n", "r", RegulatorDesign(), name="R1")
    builder.transformer("m", "lv", transformers.three_phase(45, 13.8, 0.38, 1.5, 3.2), name="T1")
    return builder.load("lv", 5, 1, phases="A", name="U1").build()


COSTS = [
    ([Edit("conductor", "L1", value="4/0 CAA")], 2 * 150_000),
    ([Edit("phases", "L2", value="ABC")], 0.5 * 88_000),
    ([Edit("phases", "L2", value="ABC"), Edit("conductor", pac="m", pac_2="far", value="4/0 CAA")], 72_500),
    ([Edit("phases", "L2", value="B"), Edit("phases", "U1", value="B")], 600),
    (
        [Edit("transformer", "T1", value=75), Edit("tap", "T1", value=1.02), Edit("link", "T1", value="3H")],
        21_800,
    ),
    ([Edit("relay", "S1", value="x"), Edit("remote", "S1"), Edit("open", "S1"), Edit("close", "S1")], 46_400),
    ([Edit("source_voltage", value=1.02), Edit("regulator_target", "R1", value=1.02)], 2000),
    ([Edit("remove", "L2"), Edit("remove", "T1"), Edit("remove", "U1"), Edit("in_series", "R1")], 14_000),
    ([Edit("new_span", pac="m", pac_2="x", value="1/0 CAA", length_m=250)], 20_000),
    ([Edit("new_transformer", pac="m", pac_2="x", value=75), Edit("tap", "NOVO_TR_x", value=1.02)], 29_500),
    ([Edit("new_regulator", "L1", value=1.02, rated_a=100)], 194_790),  # 79.7 kVA at 7.97 kV
    ([Edit("new_recloser", "L1"), Edit("new_fuse", "L2"), Edit("new_switch", "L2")], 88_000),
    ([Edit("new_capacitor", pac="m", value=600, schedule="8-18")], 45_200),
    ([Edit("new_load", pac="m", value=50), Edit("new_plant", pac="m", value=50)], 0),
]


@pytest.mark.parametrize(("edits", "cost"), COSTS)
def test_edits_cost_what_the_table_in_the_manual_gives(edits, cost):
    assert cost_of(network(), edits, Prices()) == approx(cost, rel=1e-4)


def test_every_action_is_priced_above():
    assert {edit.action for edits, _ in COSTS for edit in edits} == set(ACTIONS)


def table(tmp_path, text):
    (tmp_path / "preços.csv").write_text(text, encoding="cp1252")
    return str(tmp_path / "preços.csv")


def test_a_table_is_read_as_a_brazilian_spreadsheet_saves_it(tmp_path):
    text = "Item;Tamanho;Preço (R$)\nTransformador;112,5; R$ 31.500,00 \nchave fusível;;2500\nlink;;0\n"
    assert read_prices(table(tmp_path, text)) == {
        "transformer": {112.5: 31_500},
        "fuse": {None: 2500},
        "link": {None: 0},
    }


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("relijador,,9000", 'line 2: there is no priced item "relijador". Did you mean "religador"'),
        ("recloser,,", "line 2: the price of recloser is missing"),
        ("recloser,,95.000", "R\\$ 95 is too low"),
        ("transformer,75,24000\ntransformer,,39000", "line 3: transformer already has another price"),
        ("fuse,,2000\nchave_fusivel,,2500", "line 3: chave_fusivel already has another price"),
    ],
)
def test_a_bad_price_stops_the_run_with_its_line(tmp_path, rows, said):
    with pytest.raises(InputError, match=said):
        bdgdflow.run(network(), settings={"prices.table": table(tmp_path, f"item,size,price\n{rows}\n")})


def test_a_studys_own_setting_wins_over_the_table_and_the_common_ones(tmp_path):
    given = {
        "prices.table": table(tmp_path, "item,price\ncapacitor_bank,20000\ncapacitor_kvar,10\n"),
        "capacitors.kvar_price": 25,
        "growth.load_pct_year": 1,
        "replacement.growth_pct_year": 6,
        "works.horizon_years": 10,
    }
    terms = terms_of(load_settings(given).groups)
    assert terms.prices.of_capacitor(300, False) == 27_500
    assert terms.growth(network()) == approx(1.06**10)
