"""A chart shows the stored numbers, and nothing else."""

from xml.etree import ElementTree

import numpy as np
import pytest

from bdgdflow.charts.catalogue import charts_on_offer
from bdgdflow.charts.figure import PlainNumbers, figure_bytes, new_chart, save_figure
from bdgdflow.report.composer import CHART_SCALE
from bdgdflow.studies.flow.charts import voltage_profile
from bdgdflow.studies.probability.charts import fault_distribution
from bdgdflow.studies.year import charts as year
from network.common.errors import InputError


def drawn(figure, label):
    (line,) = [line for line in figure.axes[0].lines if line.get_label() == label]
    xy = line.get_xydata()
    return xy[np.isfinite(xy).all(axis=1)]


def words(figure):
    return " ".join(ElementTree.fromstring(figure_bytes(figure)).itertext())


def test_the_path_to_a_bus_holds_its_ancestors_alone(town):
    buses = town.layer("buses", "VEX02").dropna(subset="number").set_index("number")
    far = number = buses.loc[buses["level"] == "MV", "v_c_pu"].idxmin()
    path = [far]
    while number:
        number = buses.at[number, "parent"]
        path.append(number)
    figure = voltage_profile(town, "VEX02", buses.at[far, "pac"], "en")
    expected = buses.loc[path, ["distance_km", "v_c_pu"]].to_numpy()
    assert set(map(tuple, drawn(figure, "MV, phase C"))) == set(map(tuple, expected))


def test_the_profile_names_the_lowest_bus_and_keeps_it_in_view(town):
    row = town.layer("feeders", "VEX02").iloc[0]
    figure = voltage_profile(town, "VEX02")
    assert f"{row.v_min_pac}: {row.v_min_pu:.3f} pu".replace(".", ",") in words(figure)
    assert figure.axes[0].get_ylim()[0] < row.v_min_pu


def test_an_unknown_bus_gets_the_near_name(town):
    with pytest.raises(InputError, match='Did you mean "VEX02_SE"'):
        voltage_profile(town, "VEX02", "VEX02-SE")


def test_no_label_of_a_chart_leaves_the_figure_or_covers_the_legend(town):
    """The margins are counted, not measured. Here they are measured, at the report's size."""
    recloser = town.layer("devices", "VEX02").query("kind == 'recloser'")["cod_id"].iloc[0]
    offered = charts_on_offer(town, "VEX02", device=recloser)
    for name in ("voltage_profile", "time_current_recommended", "replacement"):
        figure = offered[name][1](language="pt")
        figure.set_size_inches(*figure.get_size_inches() * CHART_SCALE)
        figure.get_layout_engine().execute(figure)
        plot, legend = figure.axes[0].get_tightbbox(), figure.legends[0].get_window_extent()
        assert all(
            figure.bbox.padded(1).contains(*corner) for corner in [*plot.corners(), *legend.corners()]
        ), name
        assert legend.y1 <= plot.y0, name


def test_the_heat_map_peaks_at_the_hour_that_flow_chose(town):
    row = town.layer("feeders", "VEX02").iloc[0]
    cells = year.demand_heat_map(town, "VEX02").axes[0].collections[0].get_array().reshape(12, 24)
    assert cells[row.month - 1, row.hour] == cells.max() == pytest.approx(row.head_kw, rel=1e-4)


def test_the_loss_bars_add_up_to_the_losses(town):
    row = town.layer("feeders", "VEX02").iloc[0]
    computed, declared = year.losses_against_declared(town, "VEX02").axes[0].containers
    assert sum(computed.datavalues) == pytest.approx(row.loss_mwh)
    assert declared.datavalues[0] == row.declared_loss_mv_mwh


def test_the_restoration_bars_split_the_consumers_beyond_a_section(town):
    worst = (
        town.layer("restorations", "VEX02").nlargest(1, ["beyond_consumers", "unrestored_consumers"]).iloc[0]
    )
    waiting, restored = charts_on_offer(town, "VEX02")["restoration"][1](language="en").axes[0].containers
    assert (waiting.datavalues[-1], restored.datavalues[-1]) == (
        worst.unrestored_consumers,
        worst.restored_consumers,
    )


def test_a_distribution_sums_to_one_and_says_what_was_estimated(town):
    figure = fault_distribution(town, "VEX02", language="en")
    assert figure.axes[0].patches[0].get_data().values.sum() == pytest.approx(100)
    assert "ESTIMATED" in words(figure)
    assert "REJECTED" in words(figure)


def test_a_device_distribution_marks_its_threshold(town):
    device = town.layer("devices", "VEX02").query("kind == 'recloser'").iloc[0]
    assert "Earth trip" in words(fault_distribution(town, "VEX02", device.cod_id, "en"))
    with pytest.raises(InputError, match="table of statistics"):
        fault_distribution(town, "VEX02", "no such device")


def test_only_charts_with_something_to_draw_are_offered(town):
    offered = charts_on_offer(town, "VEX02", bus="VEX02_SE")
    assert list(offered)[:2] == ["bus_profile", "voltage_profile"]
    assert set(offered) - set(charts_on_offer(town, "VEX01")) == {"bus_profile", "capacitors", "replacement"}


def test_a_name_is_never_a_formula_and_never_breaks_the_svg():
    figure, axes = new_chart("$\\frac$ <b> & \x01")
    axes.annotate("R$ 1 a R$ 2", (0.5, 0.5))
    assert "$\\frac$ <b> &" in words(figure)
    assert "R$ 1 a R$ 2" in words(figure)


def test_ticks_follow_the_language():
    assert [PlainNumbers(language)(1234.5) for language in ("pt", "en")] == ["1.234,5", "1,234.5"]


def test_a_chart_is_saved_by_its_ending(tmp_path):
    figure, _ = new_chart()
    assert save_figure(figure, tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=r"\.svg or \.png"):
        save_figure(figure, tmp_path / "a.jpg")
