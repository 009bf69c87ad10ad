"""The sample town, damaged at random, through the whole default run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bdgdflow
from bdgd_ingest.build import build_feeder
from bdgd_ingest.schema import ENERGY
from bdgd_ingest.sources import open_source
from bdgdflow.common.samples import town_path
from network.common.errors import FeederError, InputError
from sample_data import town_tables, write_geopackage

CONSUMERS = ("UCBT", "UCMT", "PIP")
LOST_LOAD = {"island", "behind_open_switch", "load_off_network"}
ODD_NUMBERS = (0.0, -1.0, 1e-9, 1e3, 1e12)


def dropped(frame, rows, rng, pacs):
    return frame.drop(frame.index[rows])


def repeated(frame, rows, rng, pacs):
    return pd.concat([frame, frame.iloc[rows]], ignore_index=True)


def blanked(frame, rows, rng, pacs):
    frame = frame.copy()
    for column in rng.choice(frame.columns, min(4, frame.shape[1]), replace=False):
        frame.loc[frame.index[rows], column] = np.nan if frame[column].dtype.kind in "if" else None
    return frame


def cross_linked(frame, rows, rng, pacs):
    """A PAC from anywhere in the town or, in a layer with none, another row's id."""
    frame = frame.copy()
    ends = [column for column in frame if column.startswith("PAC")]
    column = rng.choice(ends or frame.columns[:1])
    frame.loc[frame.index[rows], column] = rng.choice(pacs if ends else frame[column].to_numpy(), len(rows))
    return frame


def garbled(frame, rows, rng, pacs):
    """Other rows' values, and figures out of all proportion."""
    frame = frame.copy()
    for column in rng.choice(frame.columns, min(4, frame.shape[1]), replace=False):
        pool = ODD_NUMBERS if frame[column].dtype.kind == "f" else frame[column].to_numpy()
        frame.loc[frame.index[rows], column] = rng.choice(pool, len(rows))
    return frame


blows = st.lists(
    st.tuples(
        st.sampled_from([dropped, repeated, blanked, cross_linked, garbled]),
        st.sampled_from([0.002, 0.02, 0.2, 1.0]),
        st.integers(0, 2**16),
    ),
    min_size=2,
    max_size=8,
)


def damaged(layers, blows):
    layers = dict(layers)
    pacs = np.concatenate([layers[name]["PAC_2"].to_numpy(dtype=object) for name in ("SSDMT", "SSDBT")])
    names = sorted(layers) + ["SSDMT", "UNSEMT", "UNTRMT", "EQTRMT", "SSDBT"] * 2
    for damage, share, seed in blows:
        rng = np.random.default_rng(seed)
        if count := len(layers[name := rng.choice(names)]):
            rows = rng.choice(count, max(1, round(share * count)), replace=False)
            layers[name] = damage(layers[name], rows, rng, pacs)
    return layers


def billed_kwh(layers):
    energy = np.concatenate([layers[name][list(ENERGY)].to_numpy(dtype=float) for name in CONSUMERS])
    return energy[(energy > 0) & (energy < 1e9)].sum()


@pytest.fixture(scope="module")
def feeder_tables():
    with open_source(town_path()) as source:
        return next(source.read(["VEX01"]))


@pytest.fixture(scope="module")
def published_tables():
    return town_tables()


@settings(max_examples=30)
@given(blows)
def test_the_model_keeps_all_the_energy_and_reports_what_it_cannot_reach(feeder_tables, blows):
    layers = damaged(feeder_tables.layers, blows)
    try:
        feeder = build_feeder(replace(feeder_tables, layers=layers))
    except FeederError as error:
        assert error.cause.pt and error.remedy.pt
        return
    found, demand = {finding.code for finding in feeder.findings}, feeder.demand
    assert np.isfinite(demand.kw).all() and np.isfinite(feeder.branches.z_ohm).all()
    if "load_from_rating" not in found:
        assert demand.energy_kwh()[~demand.is_generator].sum() == approx(billed_kwh(layers))
    assert feeder.load_reached_share == approx(1) or found & LOST_LOAD
    assert not any("nan" in finding.message.en.split() for finding in feeder.findings)


@settings(max_examples=6)
@given(blows)
def test_a_default_run_ends_in_a_result_or_a_clear_error(published_tables, tmp_path_factory, blows):
    folder = tmp_path_factory.mktemp("damaged")
    source = write_geopackage(damaged(published_tables, blows), folder / "town.gpkg")
    try:
        result = bdgdflow.run(source, folder / "result.gpkg", language="en")
    except InputError as error:
        assert error.cause.pt and error.remedy.pt
        return
    findings, all_buses = result.findings, result.buses
    assert not findings["message"].str.contains(r"Internal error|\bnan\b").any()
    for feeder in result.feeders.itertuples():
        assert feeder.status == "ok" or feeder.message
        if feeder.status == "failed":
            continue
        found = set(findings["code"][findings["feeder"] == feeder.feeder])
        buses = all_buses[(all_buses["feeder"] == feeder.feeder) & all_buses["energized"].astype(bool)]
        solved = buses[buses["voltage_class"] != "collapsed"]
        assert np.isfinite([feeder.head_kw, feeder.loss_kw, *solved["v_min_pu"], *solved["ik1_a"]]).all()
        assert len(solved) == len(buses) or "lv_collapse" in found
        assert feeder.load_reached_pct == approx(100) or (feeder.status == "partial" and found & LOST_LOAD)
