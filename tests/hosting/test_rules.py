"""The rules of connection: regulators, the sizes that MV takes, and limits that do not bind."""

import numpy as np
import pytest

import bdgdflow
from analysis.connection.trial import BaseYear, Trial
from analysis.hosting.capacity import capacity
from analysis.hosting.scenario import Profile
from analysis.hosting.settings import HostingSettings
from network.line_types import LineType
from network.regulators import RegulatorDesign
from tests.support.feeders import OVERHEAD, head

FLAT = HostingSettings(shape="flat", most_kw=50_000)
RESISTOR = LineType.from_sequence("resistor", 1 + 0j, 1 + 0j, ampacity_a=400)
OHM_KW = 13.8**2 * 1e3  # kW × ohm that move the voltage by 1 pu


def regulated(km=10, **design):
    builder = head().load("s", 9000).line("s", "a", RESISTOR, km)
    builder.regulator("a", "b", RegulatorDesign(**design), name="RG").line("b", "c", RESISTOR, 0.001)
    return builder.load("c", 50).build()


def ask(feeder, tmp_path, **given):
    found = bdgdflow.connect(feeder, tmp_path / "out.gpkg", language="en", overwrite=True, **given)
    return found.requests.iloc[0]


def test_reversal_at_a_regulator_is_a_remark_unless_the_settings_forbid_it(tmp_path):
    feeder, given = regulated(), {"pac": "c", "solar_kw": 200, "overrides": {"hosting.shape": "flat"}}
    request = ask(feeder, tmp_path, **given)
    assert request["verdict"] == "passes"
    assert "150.0 kW flow back through regulator RG" in request["message"]
    assert capacity(feeder, Profile.plant(feeder, FLAT), FLAT).whole.kw[feeder.node("c")] > 200
    given["overrides"]["hosting.reverse_at"] = ["regulator"]
    assert tuple(ask(feeder, tmp_path, **given)[["verdict", "element"]]) == ("fails", "RG")


@pytest.mark.parametrize(("taps", "input_pu"), [(None, 0.93 / 1.1), ((0, 0, 0), 0.93)])
def test_a_load_fits_until_the_regulator_runs_out_of_taps_and_the_map_is_a_floor(taps, input_pu):
    """Behind a resistance R, P = V (1 − V) / R."""
    feeder, load = regulated(taps=taps), Profile.load(1.0)
    found = Trial(BaseYear(feeder, load), load.at(feeder.node("c"), 7, 3000)).outcome
    assert found.largest_kw == pytest.approx(input_pu * (1 - input_pu) * OHM_KW / 10 - 50, rel=0.01)
    assert capacity(feeder, load).whole.kw[feeder.node("c")] <= 1.01 * found.largest_kw


def test_a_plants_step_is_taken_before_the_regulator_acts():
    feeder = regulated()
    plant = Profile.plant(feeder, FLAT)
    (breach,) = Trial(BaseYear(feeder, plant), plant.at(feeder.node("c"), 7, 1500)).breaches
    assert (breach.limit, breach.largest_kw) == ("step", pytest.approx(0.03 * 1.03 * OHM_KW / 10, rel=0.01))


def test_a_small_load_is_not_blamed_for_the_rounding_of_a_tap():
    """The consumer is above the band already, and the load takes some hours across half a step."""
    builder = head().line("s", "a", OVERHEAD, 10).regulator("a", "b", RegulatorDesign(target_pu=1.06))
    feeder, load = builder.load("b", 2000, curve=np.linspace(0.2, 1, 24)).build(), Profile.load(0.92)
    assert Trial(BaseYear(feeder, load), load.at(feeder.node("b"), 7, 60)).passes


@pytest.mark.parametrize(
    ("kind", "most_kw", "said"), [("load_kw", 2500, "69 kV"), ("solar_kw", 3000, "not minigeneration")]
)
def test_a_request_too_large_for_the_rules_of_mv_is_told_so(tmp_path, kind, most_kw, said):
    feeder = head().load("s", 9000).line("s", "a", OVERHEAD, 0.1).build()
    within, over = (ask(feeder, tmp_path, pac="a", **{kind: kw}) for kw in (most_kw, most_kw + 1))
    assert said in over["message"] and said not in within["message"]
    assert over["verdict"] == "passes"


@pytest.mark.parametrize(("sign", "km"), [(1, 4), (1, 5), (-1, 3.5)])
def test_the_loading_is_right_in_its_column_far_past_the_voltage_limit(sign, km):
    feeder = head().line("s", "a", RESISTOR, km).load("a", 0.001).build()
    profile = Profile.plant(feeder, FLAT) if sign > 0 else Profile.load(1.0)
    volts = 13800 / np.sqrt(3) + sign * 400 * km
    found_kw = capacity(feeder, profile, FLAT).limits["thermal"].kw[1]
    assert found_kw == pytest.approx(3 * volts * 400 / 1e3, rel=0.01)
