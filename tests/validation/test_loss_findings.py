"""What Trindade Júnior 1994 (4.2.1) found about losses, on an MV and an LV line."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from analysis.flow import FlowSettings, load_flow
from network.builder import FeederBuilder
from network.demand import LoadModel
from network.line_types import LineType

# Nominal kV, line, km and total kVA. The LV line is that of the work's figure 21.
SYSTEMS = {
    "mv": (13.8, LineType.from_sequence("1/0 CAA", 0.696 + 0.52j, 0.874 + 1.93j), 10, 1500),
    "lv": (
        0.38,
        LineType.from_geometry("4 CAA", 1.597, 1.33e-3, [(0, 0.4), (0, 0.2), (0, 0), (0, 0.6)]),
        0.1,
        75,
    ),
}
VOLTAGES_PU = (0.95, 0.975, 1.0, 1.025, 1.05)


def loss_kw(system, shares=(1, 1, 1), voltage_pu=1.0, model="constant_power", settings=None):
    nominal_kv, line_type, length_km, total_kva = SYSTEMS[system]
    builder = FeederBuilder(system, "head", nominal_kv, voltage_pu=voltage_pu)
    builder.line("head", "load", line_type, length_km)
    for phase, share in zip("ABC", shares, strict=True):
        kva = total_kva * share / sum(shares)
        builder.load("load", kva * 0.9, kva * np.sqrt(1 - 0.9**2), phases=phase, model=model)
    return load_flow(builder.build(), settings).loss_kw


@pytest.mark.parametrize("system", SYSTEMS)
@given(shares=st.tuples(*[st.floats(0.3, 1)] * 3))
def test_losses_are_least_when_the_load_is_balanced(system, shares):
    assume(max(shares) > 1.1 * min(shares))
    assert loss_kw(system, shares) > loss_kw(system)


@pytest.mark.parametrize("system", SYSTEMS)
def test_losses_grow_with_the_unbalance(system):
    heavier = [loss_kw(system, (share, 1, 1)) for share in (1, 1.5, 2, 3)]
    lighter = [loss_kw(system, (share, 1, 1)) for share in (1, 0.7, 0.3, 0)]
    assert (np.diff([heavier, lighter]) > 0).all()


@pytest.mark.parametrize(
    "settings", [FlowSettings(), FlowSettings(mutual_drop=False)], ids=["coupled", "1994"]
)
@pytest.mark.parametrize("system", SYSTEMS)
def test_how_losses_follow_the_voltage_depends_on_the_load_model(system, settings):
    def losses_kw(model):
        return np.array(
            [loss_kw(system, voltage_pu=pu, model=model, settings=settings) for pu in VOLTAGES_PU]
        )

    assert (np.diff(losses_kw("constant_power")) < 0).all()
    impedance_kw = losses_kw("constant_impedance")
    assert impedance_kw / impedance_kw[2] == pytest.approx(np.square(VOLTAGES_PU))
    half_and_half_kw = losses_kw(LoadModel((0.5, 0, 0.5), (0.5, 0, 0.5)))
    assert half_and_half_kw == pytest.approx(half_and_half_kw[2], rel=0.02)
