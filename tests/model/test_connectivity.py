import numpy as np
import pytest
import shapely

from analysis.flow import load_flow
from network.common.errors import FeederError
from tests.support.bdgd import codes, finding, row_of


def with_breaker(bdgd):
    return bdgd.switch("DJ", "bar", "h", TIP_UNID="29")


def test_a_faultless_feeder_has_no_findings(bdgd):
    mapped = bdgd.feeder()
    assert codes(mapped) == []
    assert list(mapped.buses["name"]) == list("habcdstu")
    assert (mapped.title, mapped.substation) == ("Feeder", "S")


def test_the_source_steps_back_over_the_breaker(bdgd):
    assert with_breaker(bdgd).feeder().source.bus == "bar"


def test_the_source_steps_back_over_a_breaker_and_its_disconnectors(bdgd):
    bdgd.switch("S1", "h", "x").switch("DJ", "y", "x", TIP_UNID="29").switch("S2", "y", "bar")
    assert bdgd.feeder().source.bus == "bar"


@pytest.mark.parametrize("fields", [{"TIP_UNID": "19"}, {"TIP_UNID": "29", "P_N_OPE": "A"}])
def test_the_source_does_not_step_over_a_knife_or_an_open_breaker(bdgd, fields):
    assert bdgd.switch("X", "bar", "h", **fields).feeder().source.bus == "h"


def test_a_head_before_the_breaker_stays(bdgd):
    assert with_breaker(bdgd).change("CTMT", PAC_INI="bar").feeder().source.bus == "bar"


@pytest.mark.parametrize(
    "hint",
    [
        lambda b: b.change("CTMT", BARR="B").add("BAR", COD_ID="B", PAC="h"),
        lambda b: b.change("CTMT", UNI_TR_AT="AT").add("UNTRAT", COD_ID="AT", PAC_2="h"),
        with_breaker,
    ],
)
def test_a_head_on_no_edge_is_found_from_the_substation_and_reported(bdgd, hint):
    feeder = hint(bdgd.change("CTMT", PAC_INI="nowhere")).feeder()
    assert feeder.source.bus in ("h", "bar")
    assert codes(feeder) == ["head_found_elsewhere"]


def test_the_end_nearest_the_substation_is_a_guess_and_an_error(bdgd):
    bdgd.change("CTMT", PAC_INI=None).add("SUB", COD_ID="S", geometry=shapely.box(-30, -10, -10, 10))
    bdgd.line("L0", "a", "0", geometry=shapely.LineString([(100, 0), (100, 100)]))
    feeder = bdgd.feeder()
    assert feeder.source.bus == "h"
    assert finding(feeder, "head_guessed").severity == "error"


def test_with_no_hint_the_head_is_guessed_at_the_thickest_conductor(bdgd):
    bdgd.without("CTMT").add("SEGCON", COD_ID="thin", R1=1.5, X1=0.5).line("L0", "a", "0", TIP_CND="thin")
    feeder = bdgd.feeder()
    assert feeder.source.bus == "h"
    assert codes(feeder) == ["head_guessed", "nominal_voltage_missing"]


def test_a_feeder_with_no_free_end_and_no_head_is_an_error(bdgd):
    with pytest.raises(FeederError, match=r"source\.heads"):
        bdgd.change("CTMT", PAC_INI="nowhere").line("L4", "h", "d").feeder()


def test_the_user_can_name_the_head(bdgd):
    assert bdgd.feeder(source={"heads": {"F": "a"}}).source.bus == "a"
    with pytest.raises(FeederError, match="not on its MV network"):
        bdgd.feeder(source={"heads": {"F": "t"}})


def test_a_feeder_with_no_network_is_an_error(bdgd):
    with pytest.raises(FeederError, match="no MV network"):
        bdgd.without("SSDMT", "UNSEMT").feeder()


def test_a_head_that_reaches_little_is_an_error_and_nothing_is_bridged(bdgd):
    feeder = bdgd.change("SSDMT", "L2", PAC_1="a2").feeder()
    assert codes(feeder) == ["island", "little_reached"]
    assert "33% of the MV network and 0% of the load" in finding(feeder, "little_reached").message.en


def test_load_behind_an_open_switch_is_told_from_an_island(bdgd):
    feeder = bdgd.change("UNSEMT", P_N_OPE="A").feeder()
    assert "86.4 MWh" in finding(feeder, "behind_open_switch").message.en
    assert "island" not in codes(feeder)


def test_a_switch_that_touches_nothing_spoils_no_result(bdgd):
    feeder = bdgd.switch("X", "p", "q").feeder()
    assert finding(feeder, "island").cod_id == "X"
    assert np.isfinite(load_flow(feeder).loss_kw)


def test_a_loop_through_a_fuse_is_opened_at_the_fuse(bdgd):
    feeder = bdgd.line("L4", "a", "d", COMP=141).feeder()
    assert finding(feeder, "loop_opened").cod_id == "F1"
    assert feeder.load_reached_share == 1


def test_switches_can_be_opened_and_closed_for_a_study(bdgd):
    bdgd.switch("TIE", "a", "d", P_N_OPE="A")
    feeder = bdgd.feeder(switches={"open": ["F1"], "close": ["TIE"]})
    assert feeder.tree.parent[feeder.node("d")] == feeder.node("a")
    assert codes(feeder) == []
    assert {"switches_open", "switches_close"} <= {each.code for each in feeder.assumptions}


def test_what_the_user_switches_off_is_no_fault_of_the_data_and_hides_none(bdgd):
    bdgd.customer("G", "d", "UGMT", kwh=1000)
    feeder = bdgd.feeder(switches={"open": ["F1"]})
    assert codes(feeder) == ["behind_open_switch", "switched_off"]
    assert "100.0% of the load and 12.0 MWh" in finding(feeder, "switched_off").message.en
    feeder = bdgd.line("X", "p", "q", COMP=300).feeder(switches={"open": ["F1"]})
    assert "50% of the MV network and 100% of the load" in finding(feeder, "little_reached").message.en


def test_a_what_if_that_changes_nothing_says_so(bdgd):
    bdgd.switch("TIE", "a", "abroad", P_N_OPE="A")
    feeder = bdgd.feeder(switches={"open": ["F11"], "close": ["TIE"]})
    assert codes(feeder) == ["setting_unmatched", "switch_leads_nowhere"]


def test_an_open_lv_switch_is_honoured_lumped_or_not(bdgd):
    bdgd.change("RAMLIG", PAC_1="t2").switch("K", "t", "t2", "UNSEBT", P_N_OPE="A")
    assert bdgd.feeder().load_reached_share == 0
    assert bdgd.feeder(network={"lv": "lumped"}).load_reached_share == 0


def test_a_repeated_row_does_not_halve_an_impedance(bdgd):
    before = load_flow(bdgd.feeder()).loss_kw
    feeder = bdgd.line("L1", "a", "h").feeder()
    assert codes(feeder) == ["repeated_row"]
    assert load_flow(feeder).loss_kw == before


def test_two_switches_with_one_id_are_both_kept(bdgd):
    feeder = bdgd.switch("F1", "a", "z").feeder()
    assert (codes(feeder), len(feeder.switches)) == (["repeated_id"], 2)


def test_blank_pacs_do_not_become_one_node(bdgd):
    feeder = bdgd.line("X", "a", None).line("Y", "d", None).feeder()
    assert codes(feeder) == ["pac_missing", "pac_missing"]
    assert feeder.node_count == 10


def test_an_lv_line_on_an_mv_pac_is_not_energized_at_mv(bdgd):
    feeder = bdgd.line("X", "a", "t", "SSDBT", COMP=70, geometry=None).feeder()
    assert codes(feeder) == ["pac_on_both_levels"]
    assert not feeder.is_mv[feeder.node("a (BT)")]


def test_one_pac_may_name_both_sides_of_a_transformer(bdgd):
    feeder = bdgd.change("UNTRMT", PAC_2="d").change("SSDBT", PAC_1="d").feeder()
    assert feeder.circuit[feeder.node("u")] == feeder.node("d (BT)")


def test_a_fault_on_most_rows_is_said_once(bdgd):
    for index in range(30):
        bdgd.line(f"X{index}", "a", f"x{index}", FAS_CON=None)
    first, *others = bdgd.feeder().findings
    assert (first.severity, first.message.en[:25]) == ("warning", "On 30 of 33 rows of SSDMT")
    assert {other.severity for other in others} == {"info"}
    assert {each.cod_id for each in (first, *others)} == {f"X{index}" for index in range(30)}


def test_buses_are_placed_whichever_way_lines_are_drawn(bdgd):
    bdgd.change("SSDMT", "L1", geometry=shapely.LineString([(100, 0), (50, 9), (0, 0)]))
    bdgd.change("SSDMT", "L3", PAC_1="d", PAC_2="c").change("UNSEMT", geometry=shapely.Point(201, 1))
    mapped = bdgd.change("UNTRMT", geometry=shapely.Point(202, 100)).feeder()
    assert list(zip(mapped.x, mapped.y, strict=True)) == [
        *[(0, 0), (100, 0), (200, 0), (200, 0), (200, 100), (200, 100)],
        *[(230, 100), (230, 100)],  # the service drop is not drawn
    ]


def test_a_line_drawn_far_from_its_bus_is_reported_and_does_not_move_it(bdgd):
    mapped = bdgd.line("A0", "a", "z", geometry=shapely.LineString([(100, 300), (100, 400)])).feeder()
    assert [mapped.y[mapped.node(bus)] for bus in "az"] == [0, 400]
    assert finding(mapped, "drawn_apart").cod_id == "A0"


def test_a_bus_known_only_to_a_switch_takes_its_point(bdgd):
    mapped = bdgd.switch("X", "a", "z", geometry=shapely.Point(100, 3)).feeder()
    assert mapped.y[mapped.node("z")] == 3
    assert mapped.y[mapped.node("a")] == 0


def test_an_undrawn_head_takes_its_neighbours_place(bdgd):
    assert with_breaker(bdgd).feeder().x[0] == 0


def test_a_feeder_with_no_geometry_has_no_coordinates(bdgd):
    mapped = bdgd.change("SSDMT", geometry=None).change("SSDBT", geometry=None).feeder()
    assert np.isnan(mapped.x).all()
    assert row_of(mapped.lines, "L1").length_km == 0.1
