"""Edits of a tiny BDGD: h --L1-- a --L2-- b --F1-- c --L3-- d ==T1== s --B1-- t --R1-- u (consumer C1)."""

import numpy as np
import pytest

from analysis.flow import load_flow
from bdgd_ingest.catalogue import users_catalogue
from bdgd_ingest.settings import CatalogueSettings
from network.common.errors import InputError
from network.common.text import Text
from network.edits import Edit, EditError, apply
from network.growth import GrowthSettings, grown
from tests.support.bdgd import CENTRE_TAPPED, Bdgd, codes, finding, row_of
from tests.switching.networks import Pair


@pytest.fixture(scope="module")
def feeder():
    return Bdgd().feeder()


def lateral():
    """From the fuse on, phase A alone."""
    bdgd = Bdgd().rewind(CENTRE_TAPPED, TIP_TRAFO="MT", TEN_LIN_SE=0.24)
    bdgd.change("UNSEMT", FAS_CON="A").change("SSDMT", "L3", FAS_CON="A").change("SSDBT", FAS_CON="ABN")
    return bdgd.change("RAMLIG", FAS_CON="AN").change("UCBT", FAS_CON="AN")


def span(pac, pac_2, **more):
    return Edit("new_span", pac=pac, pac_2=pac_2, **{"value": "2 CA", "length_m": 50} | more)


@pytest.mark.parametrize(
    ("edits", "said"),
    [
        ([Edit("condutor", "L1", value="K")], 'Did you mean "conductor"'),
        ([Edit("conductor", "L9", value="K")], 'has no span "L9"'),
        ([Edit("conductor", "L1", value="K", layer="SSDBT")], "in layer SSDBT"),
        ([Edit("conductor", "L1", value="10 CAA")], 'no conductor "10 CAA"'),
        ([Edit("conductor", "L1", value="70 multiplex")], "is for LV, but this is MV"),
        ([Edit("conductor", pac="a", value="K")], "pac_2 is missing"),
        ([Edit("conductor", pac="a", pac_2="t", value="K")], "passes through a transformer"),
        ([Edit("conductor", "L1", "h", "d", "K")], "both one element and a path"),
        ([Edit("new_regulator", "L1", value=1.0, rated_a=1000)], "is for 600 A"),
        ([Edit("tap", "T1", value=105)], "from 0.85 to 1.15"),
        ([Edit("transformer", "T1", value="75 kW")], "number of kVA"),
        ([Edit("link", "F1", value="big")], "not a fuse link"),
        ([Edit("tap", "T1", value=1, year=2027)], "Count the years"),
        ([Edit("phases", "L3", value="AD")], "not a set of phases"),
        ([Edit("phases", "L2", value="A")], "L3 needs phasing ABC"),
        ([Edit("new_regulator", "B1", value=1.0)], "is on LV"),
        ([Edit("new_transformer", pac="t", pac_2="x", value=30)], "is on LV"),
        ([Edit("new_transformer", pac="a", pac_2="b", value=30)], "is on MV"),
        ([span("a", "t")], "would join 13.8 kV to 0.38 kV"),
        ([span("x", "y")], 'no bus "x"'),
        ([span("a", "x", cod_id="L1")], "already has"),
        ([span("a", "x", phases="A"), Edit("new_load", pac="x", value=5, phases="B")], "needs phasing B"),
        ([Edit("open", "F1"), Edit("new_load", pac="d", value=5)], "has no supply"),
        ([Edit("open", "F1"), Edit("close", "F1")], "conflicts"),
        ([Edit("remove", "T1"), Edit("tap", "T1", value=1)], "conflicts"),
        ([Edit("remove", "F1"), Edit("remote", "F1")], "conflicts"),
        (
            [Edit("conductor", "L2", value="K"), Edit("conductor", pac="h", pac_2="d", value="2 CA")],
            "conflicts",
        ),
    ],
)
def test_an_edit_that_cannot_be_made_is_refused(feeder, edits, said):
    with pytest.raises(EditError, match=said):
        apply(feeder, edits)


def test_every_refused_edit_is_named_with_its_line(feeder):
    edits = [Edit("tap", name, value=1, origin=Text.verbatim(f"line {name}")) for name in ("7", "T1", "9")]
    with pytest.raises(EditError, match=r"(?s)line 7.*line 9") as refused:
        apply(feeder, edits)
    assert refused.value.edits == (edits[0], edits[2])


def test_an_id_in_two_layers_needs_its_layer():
    feeder = Bdgd().change("SSDBT", COD_ID="L1").feeder()
    with pytest.raises(EditError, match="SSDBT, SSDMT"):
        apply(feeder, [Edit("conductor", "L1", value="2 CA")])
    edited = apply(feeder, [Edit("conductor", "L1", value="2 CA", layer="ssdbt")])
    assert edited.lines.query("conductor == '2 CA'")["layer"].tolist() == ["SSDBT"]


def test_a_later_year_overrides_an_earlier_one(feeder):
    edited = apply(
        feeder, [Edit("transformer", "T1", value=150, year=3), Edit("transformer", "T1", value="112,5")]
    )
    assert row_of(edited.transformers, "T1")["design"].kva == pytest.approx(150)


def test_a_new_transformer_has_the_standard_losses(feeder):
    """ANEEL's table: 112.5 kVA at 15 kV loses 335 W in its core, and 1,705 W in all."""
    unit = row_of(apply(feeder, [Edit("transformer", "T1", value=112.5)]).transformers, "T1")["design"].units[
        0
    ]
    assert (unit.iron_pct * 1125, (unit.iron_pct + unit.r_pct) * 1125) == pytest.approx((335, 1705))


def test_a_lateral_moves_with_its_fuse_and_all_that_it_feeds():
    edited = apply(lateral().feeder(), [Edit("phases", "L3", value="C")])
    by_hand = lateral().change("UNSEMT", FAS_CON="C").change("SSDMT", "L3", FAS_CON="C")
    by_hand = by_hand.change("EQTRMT", LIG_FAS_P="C").feeder()
    np.testing.assert_allclose(load_flow(edited).current_a, load_flow(by_hand).current_a)
    assert codes(edited) == codes(by_hand)


def test_a_consumer_moves_with_its_drop_and_its_plant():
    feeder = lateral().customer("G1", "u", "UGBT", kwh=300, FAS_CON="AN").feeder()
    edited = apply(feeder, [Edit("phases", "C1", value="B")])
    assert edited.demand.table["phases"].tolist() == [2, 2]
    assert row_of(edited.lines, "R1")["phases"] == 2
    assert "phase_missing" not in codes(edited)


def test_phases_and_a_transformer_that_needs_them_come_in_one_step():
    new = Edit("new_transformer", pac="d", pac_2="x", value=75, phases="ABC")
    with pytest.raises(EditError, match="needs phasing ABC, but bus d would have A"):
        apply(lateral().feeder(), [new])
    edited = apply(lateral().feeder(), [new, Edit("phases", pac="b", pac_2="d", value="ABC")])
    assert edited.buses["phases"].iat[edited.node("x")] == 7


def test_a_new_part_is_on_the_map(feeder):
    drawn = span("a", "x", length_m=None, drawing="LINESTRING (130 40, 100 0)")
    edited = apply(feeder, [Edit("new_transformer", pac="x", pac_2="y", value=30), drawn])
    assert edited.places[[edited.node("x"), edited.node("y"), edited.node("d")]].tolist() == [
        130 + 40j
    ] * 2 + [200 + 100j]
    assert row_of(edited.lines, drawn.new_id)["length_km"] == pytest.approx(0.05)


def test_findings_stay_but_for_those_that_an_edit_settles():
    feeder = Bdgd().change("SEGCON", CNOM=0.2, CMAX=0.1).feeder()
    assert codes(feeder) == ["ampacity_inverted"] * 3 + ["conductor_undersized"]
    edited = apply(feeder, [Edit("conductor", pac="h", pac_2="d", value="2 CAA"), Edit("new_switch", "L2")])
    assert codes(edited) == ["ampacity_inverted"] * 3


def test_a_removed_fuse_leaves_the_line_whole_and_a_removed_span_does_not(feeder):
    assert apply(feeder, [Edit("remove", "F1")]).load_reached_share == 1
    assert finding(apply(feeder, [Edit("remove", "L3")]), "edits_cut_supply").cod_id == "C1"


def test_later_steps_find_what_a_transfer_has_moved():
    transfer = [Edit("open", "SA", feeder="A"), Edit("close", "T", feeder="A")]
    network = (
        Pair().network().with_edits([*transfer, Edit("transformer", "TA2", value=150, feeder="A", step=1)])
    )
    assert row_of(network.feeder("B").transformers, "TA2")["design"].kva == pytest.approx(150)
    back = network.with_edits(
        [Edit("close", "SA", feeder="A", step=2), Edit("open", "T", feeder="B", step=2)]
    )
    assert load_flow(back.feeder("B")).head_kw == pytest.approx(
        load_flow(Pair().network().feeder("B")).head_kw
    )
    assert back.feeder("A").load_reached_share == 1


def test_a_closing_that_parallels_two_sources_is_refused():
    with pytest.raises(EditError, match="in parallel"):
        Pair().network().with_edits([Edit("close", "T", feeder="A")]).feeder("A")


def test_load_grows_by_class_and_solar_apart():
    bdgd = Bdgd().change("UCBT", CLAS_SUB="RU1").customer("C2", "u", CLAS_SUB="RE1")
    feeder = bdgd.customer("G1", "u", "UGBT", kwh=300).customer("G2", "u", "UGBT", CEG_GD="CGH.1").feeder()
    settings = GrowthSettings(2, 10.0, {"Rural": 20.0}, 50.0)
    later = grown(feeder, settings)
    assert later.demand.yearly_kwh / feeder.demand.yearly_kwh == pytest.approx([1.44, 1.21, 2.25, 1])
    assert grown(later, settings) is later
    with pytest.raises(InputError, match='Did you mean "rural"'):
        GrowthSettings(load_pct_year_by_class={"rurall": 1.0})


def test_segcon_is_offered_under_readable_names():
    feeder = Bdgd().add("SEGCON", COD_ID="28", BIT_FAS_1="14", MAT_FAS_1="6", R1=0.3, X1=0.45, CNOM=340)
    feeder = feeder.feeder()
    assert feeder.catalogue.conductor_name("28") == "4/0 AWG CAA 340 A"
    for value in (28.0, "caa 4/0 340a"):
        assert row_of(apply(feeder, [Edit("conductor", "L1", value=value)]).lines, "L1")["conductor"] == "28"
    with pytest.raises(EditError, match="no conductor"):
        apply(feeder, [Edit("conductor", "L1", value="28 mm2")])


def test_an_edit_that_does_nothing_says_so(feeder):
    typo = apply(
        feeder, [Edit("new_transformer", pac="a", pac_2="T", value=30), Edit("relay", "F1", value="x")]
    )
    assert codes(typo) == ["edit_leads_nowhere", "edit_on_wrong_device"]
    assert 'Did you mean "t"' in finding(typo, "edit_leads_nowhere").message.en
    assert codes(apply(typo, [Edit("new_load", pac="T", value=5)])) == ["edit_on_wrong_device"]


def test_the_users_catalogue_replaces_ours(tmp_path):
    path = tmp_path / "cabos.csv"
    path.write_text("Nome;Nível;R1;X1;Ampacidade;Arranjo\nRaven;MT;0,7;0,5;230;nu\n", encoding="cp1252")
    feeder = Bdgd().feeder(catalogue={"conductors": str(path)})
    assert apply(feeder, [Edit("conductor", "L1", value="raven")]).ampacity_a[0] == 230
    with pytest.raises(EditError, match="no conductor"):
        apply(feeder, [Edit("conductor", "L1", value="2 CAA")])
    (path := tmp_path / "wrong.csv").write_text(
        "name,level,r1,x1,ampacity_a,arrangement\nRaven,HV,1,1,9,open\n"
    )
    with pytest.raises(InputError, match=r'wrong.csv", line 2: level cannot be "HV"'):
        users_catalogue(CatalogueSettings(str(path)))
