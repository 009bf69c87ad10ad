"""The far side of an open switch is found by PAC, pole or place, and the user's table has the last word."""

import pytest
import shapely

from bdgd_ingest.settings import SwitchSettings
from bdgd_ingest.sources import open_source
from bdgd_ingest.ties.index import TieIndex
from bdgd_ingest.ties.search import find_ties
from network.common.errors import InputError
from tests.switching.networks import Pair, feeder, span

A4, B4 = ("A", "A4"), ("B", "B4")


@pytest.fixture
def pair():
    return Pair()


@pytest.mark.parametrize(("gap_m", "found"), [(0, True), (1.9, True), (2.1, False)])
def test_a_line_end_within_two_metres_is_the_far_side(pair, gap_m, found):
    pair.b.change("SSDMT", "LB2", geometry=span((gap_m, 0), (1000, 0)))
    assert pair.ties() == [("T", A4, B4, "distance")] * found
    assert pair.tie_findings() == ["tie_not_found"] * (not found)


def test_a_pac_of_another_feeder_is_the_far_side_unless_it_is_drawn_far_away(pair):
    pair.a.change("UNSEMT", "T", PAC_2="B4")
    assert pair.ties() == [("T", A4, B4, "pac")]
    pair.a.change("UNSEMT", "T", PAC_2="B1")  # as when each feeder numbers its own PACs
    assert pair.ties() == [("T", A4, B4, "distance")]


def test_a_pole_finds_it_with_no_drawing_even_if_poles_and_pacs_are_crossed(pair):
    for each in (pair.a, pair.b):
        each.change("SSDMT", geometry=None).change("UNSEMT", geometry=None)
    pair.a.change("SSDMT", "LA2", PN_CON_1="p3", PN_CON_2="shared")
    pair.b.change("SSDMT", "LB2", PN_CON_1="shared", PN_CON_2="q3")
    pair.b.line("spur", "B3", "B5", PN_CON_1="q3", PN_CON_2="q5")
    assert pair.ties() == [("T", A4, B4, "pole")]


def test_of_several_far_sides_only_a_lone_line_end_is_taken_and_the_doubt_is_told(pair):
    third = pair.others["C"] = feeder("C", 1)
    assert (pair.ties(), pair.tie_findings()) == ([], ["tie_ambiguous"])
    third.line("onward", "C4", "C5", geometry=span((0, 0), (0, 500)))
    assert (pair.ties(), pair.tie_findings()) == ([("T", A4, B4, "distance")], ["tie_ambiguous"])


@pytest.mark.parametrize("what", ["capacitor", "by-pass by type", "by-pass of a regulator", "transformer"])
def test_these_open_switches_are_not_ties(pair, what):
    if what == "capacitor":
        pair.a.add("UNCRMT", COD_ID="BC", PAC_1="nothing", POT_NOM="6", FAS_CON="ABC")
    elif what == "transformer":
        pair.a.transformer("idle", "nothing", "low")
    elif what == "by-pass by type":
        pair.a.change("UNSEMT", "T", TIP_UNID="57")
    else:
        pair.a.switch("in", "A4", "r1").regulator("r1", "r2").switch("out", "r2", "nothing")
    assert (pair.ties(), pair.tie_findings()) == ([], [])


def table(tmp_path, *lines):
    path = tmp_path / "ties.csv"
    path.write_text("\n".join(["Chave;PAC 1;PAC 2;Alimentador 2", *lines]), encoding="cp1252")
    return str(path)


def test_the_table_corrects_removes_and_adds_ties(pair, tmp_path):
    assert pair.ties(ties=table(tmp_path, "T;;B2;")) == [("T", A4, ("B", "B2"), "table")]
    added = table(tmp_path, "T;;;", "nova ligação;A2;B2;b")
    assert pair.ties(ties=added) == [("nova ligação", ("A", "A2"), ("B", "B2"), "table")]
    network = pair.network(ties=added, open=["DA"], close=["nova ligação"])
    assert network.feeder("B").load_count("consumer").sum() == 4


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (["T;A4;B9;"], 'line 2: no MV segment or closed switch has the PAC "B9"'),
        (["T;A4;B4;A"], "is not on feeder A, but on B"),
        (["SA;A2;B2;"], "normally closed"),
        (["t;A4;B4;"], 'Did you mean "T"'),
        (["new;;B4;"], 'no open MV switch "new"'),
        (["T;;A4;"], "cannot be told"),
        ([";A4;B4;"], "has no name"),
        (["T;A4;B4;", "T;A4;B2;"], "line 3: switch T is on an earlier line"),
    ],
)
def test_a_bad_line_of_the_table_is_refused_with_its_place(pair, tmp_path, lines, said):
    with pytest.raises(InputError, match=said):
        pair.ties(ties=table(tmp_path, *lines))


def test_a_pac_that_two_feeders_have_needs_its_feeder(tmp_path):
    with pytest.raises(InputError, match="more than one feeder: A, B"):
        Pair(prefix="n").ties(ties=table(tmp_path, "T;;n2;"))
    assert Pair(prefix="n").ties(ties=table(tmp_path, "T;;n2;B")) == [
        ("T", ("A", "n4"), ("B", "n2"), "table")
    ]


def test_an_open_switch_with_no_pac_on_the_network_joins_the_two_ends_beside_it(pair):
    pair.a.change("UNSEMT", "T", PAC_1="neither", geometry=shapely.Point(0, 1))
    assert pair.ties() == [("T", A4, B4, "distance")]


def test_the_index_comes_back_from_disk_as_it_was(pair, tmp_path):
    pair.a.switch("lone", "A2", "void", P_N_OPE="A")
    index = pair.network(open=["SA", "sa"], close=["T"]).index
    index.store_in(tmp_path)
    stored = TieIndex.stored_in(tmp_path)
    assert (stored.ties, stored.findings, stored.homes) == (index.ties, index.findings, index.homes)
    assert [each.message.en for each in stored.unknown_switches()] == [
        'The BDGD has no switch "sa" to open or close (switches.open); it was ignored. Did you mean "SA"? '
    ]


def test_mux_has_five_ties_between_its_feeders_and_seventeen_within(mux_path, tmp_path):
    with open_source(mux_path) as source:
        index = find_ties(source, SwitchSettings(), tmp_path)
    between = {tie.cod_id for tie in index.ties if len(tie.feeders) == 2}
    assert between == {"1CS_34", "1CS_62", "1CS_73", "1CF_116", "1CF_130"}
    assert len(index.ties) == 22
    # Mux names a bus after its pole, with one more digit: a witness that the search does not use.
    assert all(tie.near.bus[:-1] == tie.far.bus[:-1] for tie in index.ties)
    assert [each.cod_id for found in index.findings.values() for each in found] == ["2CF_532"]
