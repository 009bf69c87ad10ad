"""Loads and generators, from billed energy or from the transformers' ratings."""

from __future__ import annotations

import re
from math import acos, tan

import numpy as np
import pandas as pd

from bdgd_ingest import codes
from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.connection_points import ConnectionPoints
from bdgd_ingest.model.curves import Curves
from bdgd_ingest.model.declared import HIGHEST_KWH
from bdgd_ingest.model.interruptions import with_records
from bdgd_ingest.model.layers import REPEATED_ID, has_neutral, phase_masks
from bdgd_ingest.model.measured_demand import bounded_by_demand
from bdgd_ingest.model.places import positioned, site_of
from bdgd_ingest.model.plant_rows import one_row_each
from bdgd_ingest.model.plants import model_plants, owners, owners_kwh
from bdgd_ingest.model.rows import LayerRows, among, blank, groups, joined, part_table, read_rows
from bdgd_ingest.schema import ENERGY, FeederTables
from bdgd_ingest.settings import LoadSettings, ModelSettings
from network import phases
from network.arrays import BoolArray, FloatArray, alike
from network.common.findings import Rule
from network.common.text import Text
from network.demand import LOAD_MODELS, UNKNOWN, Demand, LoadModel, kw_from_energy
from network.parts import LV_LIMIT_KV
from network.solar import BRASILIA, Site

CONSUMERS = {"UCMT": "consumer", "UCBT": "consumer", "PIP": "lighting"}
GENERATORS = ("UGMT", "UGBT")

_TYPICAL_YEAR = 2024
_MODEL_NAMES = {
    "aneel": Text("ANEEL's model (P half constant power and half constant impedance, Q constant impedance)"),
    "constant_power": Text("constant power"),
    "constant_current": Text("constant current"),
    "constant_impedance": Text("constant impedance"),
    "zip": Text("the given ZIP shares"),
}

ENERGY_UNUSABLE = Rule(
    "energy_unusable",
    "warning",
    Text(
        "{subject} {cod_id} has blank, negative or impossible energy in {count} month; zero was used.",
        "{subject} {cod_id} has blank, negative or impossible energy in {count} months; zero was used.",
    ),
)
ENERGY_REPEATED = Rule(
    "energy_repeated",
    "warning",
    Text(
        "{subject} {cod_id} repeats another row of {layer}, with the same energy in every month; both count."
    ),
)
BILLING_PRORATED = Rule(
    "billing_spread",
    "info",
    Text(
        "{subject} {cod_id} is billed every two or three months; each reading was divided among the months "
        "it covers."
    ),
)
RATING_FALLBACK = Rule(
    "load_from_rating",
    "warning",
    Text(
        "The feeder has no billed energy of LV consumers; its load was estimated from the transformers' kVA."
    ),
)
MV_LOAD_LEFT_OUT = Rule(
    "mv_load_without_rating",
    "warning",
    Text(
        "{count:,} MV consumer has no transformer in UNTRMT ({mwh:,.1f} MWh a year; {cod_id}). As load is "
        "taken from the transformers' kVA, it was left out.",
        "{count:,} MV consumers have no transformer in UNTRMT ({mwh:,.1f} MWh a year; the largest is "
        "{cod_id}). As load is taken from the transformers' kVA, they were left out.",
    ),
)


def model_demand(
    tables: FeederTables,
    transformers: pd.DataFrame,
    points: ConnectionPoints,
    settings: ModelSettings,
    audit: Audit,
) -> tuple[Demand, LayerRows]:
    """The demand, and for each of its rows what the file says of its transformer, feeder and voltage."""
    year, site = _base_year(tables, settings.load, audit), site_of(tables)
    curves = Curves(tables, site or BRASILIA, audit)
    by_energy = settings.load.source == "energy"
    consumers = [_with_energy(read_rows(tables, name), audit) for name in CONSUMERS if by_energy]
    transformers = transformers[~transformers["idle"]]
    rated = transformers.iloc[:0]
    if not by_energy:
        rated = transformers
        _audit_unrated(read_rows(tables, "UCMT"), transformers, audit)
    elif _lacks_consumers(tables, consumers) and len(transformers):
        medium = consumers[0].take(consumers[0]["kwh"].sum(axis=1) > 0)
        rated = transformers[transformers["own"] | ~transformers["bus_1"].isin(medium["PAC"])]
        if len(rated):
            consumers = consumers[:1]
            audit.add(RATING_FALLBACK.found("UCBT"))

    parts = []
    for rows in consumers:
        rows = bounded_by_demand(
            rows.having(curve=curves.of_consumers(rows), load_class=_classes(rows)), curves, year, audit
        )
        parts.append(_connected(rows, CONSUMERS[rows.layer], points, audit))
    plants = [_with_energy(read_rows(tables, name), audit) for name in GENERATORS]
    for rows in one_row_each(plants, points.is_bus, audit):
        rows = model_plants(rows.having(owner_kwh=owners_kwh(rows, consumers)), curves, year, audit)
        parts.append(_connected(rows, "generator", points, audit))
    by_rating = _by_rating(rated, curves, settings.load)
    shapes = curves.as_array()
    kw = np.concatenate(
        [*(kw_from_energy(rows["kwh"], shapes, rows["curve"], year) for rows in parts), by_rating["kw"]]
    )
    parts = positioned([*parts, by_rating], tables)

    columns = ("bus", "phases", "delta", "kind", "curve", "continued")
    table = with_records(part_table(parts, **{name: name for name in columns}), parts, audit)
    table = table.assign(**{name: _column(parts, name, unknown) for name, unknown in UNKNOWN.items()})
    table["installed_kw"] *= settings.generation.scale
    table["owner"] = owners(table, _column(parts, "CEG_GD", None))
    is_generator = joined(parts, "kind") == "generator"
    table["model"] = is_generator.astype(np.int64)
    kw *= np.where(is_generator, settings.generation.scale, settings.load.scale)[:, None]
    kvar = kw * np.where(is_generator, 0.0, tan(acos(settings.load.power_factor)))[:, None]
    _assume(table, curves.built_in_loads, settings, audit)
    models = (_load_model(settings.load), LOAD_MODELS["constant_power"])
    if table["solar"].any():
        _assume_sun(site, audit)
    filed = {column: _column(parts, column, None) for column in ("UNI_TR_MT", "CTMT", "TEN_FORN")}
    demand = Demand(table, kw, kvar, shapes, models, year, site or BRASILIA)
    return demand, LayerRows("", {"PAC": joined(parts, "bus"), **filed})


def _classes(rows: LayerRows) -> np.ndarray:
    """By CLAS_SUB, else by the name of the curve."""
    classes = alike("lighting" if rows.layer == "PIP" else None, len(rows))
    for column in ("TIP_CC", "CLAS_SUB") if rows.layer != "PIP" else ():
        for code, members in groups(rows[column]).items():
            if name := codes.LOAD_CLASSES.get((code or "")[:2].upper()):
                classes[members] = name
    return classes


def _column(parts: list[LayerRows], name: str, unknown: object) -> np.ndarray:
    return np.concatenate([rows.columns.get(name, np.full(len(rows), unknown)) for rows in parts])


def _audit_unrated(medium: LayerRows, transformers: pd.DataFrame, audit: Audit) -> None:
    kwh = np.nansum(medium.matrix(ENERGY).clip(0), axis=1)
    rows = np.flatnonzero((kwh > 0) & ~among(medium["PAC"], {*transformers["bus_1"], *transformers["bus_2"]}))
    if len(rows):
        largest = int(rows[kwh[rows].argmax()])
        audit.at(MV_LOAD_LEFT_OUT, medium, largest, count=len(rows), mwh=kwh[rows].sum() / 1e3)


def _lacks_consumers(tables: FeederTables, consumers: list[LayerRows]) -> bool:
    """MV consumers alone are real enough, if the source lists LV consumers and the feeder has no drops."""
    medium, low, _ = consumers
    is_dedicated = (
        medium["kwh"].any() and "UCBT" in tables.layers and not len(low) + tables.row_count("RAMLIG")
    )
    return not low["kwh"].any() and not is_dedicated


def _with_energy(rows: LayerRows, audit: Audit) -> LayerRows:
    """Every row counts, whatever its SIT_ATIV or id: a consumer's year may be split over two."""
    kwh = rows.matrix(ENERGY)
    unusable = ~((kwh >= 0) & (kwh < HIGHEST_KWH))
    months = unusable.sum(axis=1)
    audit.each(ENERGY_UNUSABLE, rows, months > 0, count=months)
    kwh[unusable] = 0.0
    continued = np.zeros(len(rows), dtype=bool)
    continued[1:] = rows["COD_ID"][1:] == rows["COD_ID"][:-1]
    continued &= rows["COD_ID"] != rows["PAC"]  # a row with no id is named after its PAC
    later, repeated, at_once = np.flatnonzero(continued), continued.copy(), continued.copy()
    repeated[later] = (kwh[later] == kwh[later - 1]).all(axis=1)
    if rows.layer in GENERATORS:  # a plant that is repeated counts once
        repeated &= rows["PAC"] == np.roll(rows["PAC"], 1)
    else:
        audit.each(ENERGY_REPEATED, rows, repeated & kwh.any(axis=1))
    # Energy at two places in the same months is two customers. One that moves has a month at both.
    at_once[later] = ((kwh[later] > 0) & (kwh[later - 1] > 0)).sum(axis=1) > 1
    namesake = at_once & (rows["PAC"] != np.roll(rows["PAC"], 1))
    audit.each(REPEATED_ID, rows, namesake & ~repeated)
    audit.each(BILLING_PRORATED, rows, _prorate_readings(kwh))
    return rows.having(kwh=kwh, continued=continued & ~namesake)


def _prorate_readings(kwh: FloatArray) -> BoolArray:
    """Even out, in place, the rows that have energy strictly every second or third month."""
    billed, prorated = kwh > 0, np.zeros(len(kwh), dtype=bool)
    sparse = np.flatnonzero(np.isin(billed.sum(axis=1), (4, 6)))
    for period in (2, 3):
        for first in range(period):
            rows = sparse[(billed[sparse] == (np.arange(12) % period == first)).all(axis=1)]
            kwh[rows] = sum(np.roll(kwh[rows], -back, axis=1) for back in range(period)) / period
            prorated[rows] = True
    return prorated


def _connected(rows: LayerRows, kind: str, points: ConnectionPoints, audit: Audit) -> LayerRows:
    masks = phase_masks(rows, audit)
    return rows.having(
        bus=points.buses(rows, audit),
        phases=masks,
        delta=~has_neutral(rows) & (phases.COUNT[masks] > 1),
        kind=alike(kind, len(rows)),
    )


def _by_rating(transformers: pd.DataFrame, curves: Curves, settings: LoadSettings) -> LayerRows:
    to_lv = transformers[
        [design.units[0].windings[1].kv <= LV_LIMIT_KV for design in transformers["design"]] or slice(0)
    ]
    designs = to_lv["design"].tolist()
    kw = np.array([design.kva for design in designs]) * settings.demand_factor * settings.power_factor
    columns = {
        "COD_ID": to_lv["cod_id"].to_numpy(dtype=object),
        "bus": to_lv["bus_2"].to_numpy(dtype=object),
        "phases": np.array([design.secondary_phases for design in designs], dtype=np.int64),
        "delta": np.array([design.connection.endswith("_bank") for design in designs], dtype=bool),
        "continued": np.zeros(len(designs), dtype=bool),
        "kind": objects("rating" for _ in designs),
        "curve": np.array([curves.of_rating(design.kva) for design in designs], dtype=np.int64),
        "kw": np.repeat(kw[:, None], 12, axis=1),
    }
    return LayerRows("UNTRMT", columns)


def _load_model(settings: LoadSettings) -> LoadModel:
    if settings.model != "zip":
        return LOAD_MODELS[settings.model]
    (z_p, i_p, p_p), (z_q, i_q, p_q) = settings.zip_shares[:3], settings.zip_shares[-3:]
    return LoadModel((z_p, i_p, p_p), (z_q, i_q, p_q))


def _base_year(tables: FeederTables, settings: LoadSettings, audit: Audit) -> int:
    if settings.year is not None:
        return settings.year
    base = read_rows(tables, "BASE")
    dates = np.concatenate([base["DAT_FNL"], base["DAT_INC"]])
    if found := re.search(r"(?:^|\D|^\d{4}(?=20\d\d$))(20\d\d)", " ".join(dates[~blank(dates)][:1])):
        return int(found[1])
    message = Text("Calendar of {year}, as BASE gives no year.")
    audit.assume("base_year", "load.year", message, year=str(_TYPICAL_YEAR))
    return _TYPICAL_YEAR


def _assume_sun(site: Site | None, audit: Audit) -> None:
    if site is None:
        message = Text("Solar plants follow the sun of Brasília, as the network is not drawn in Brazil.")
        audit.assume("sun", None, message)
        return
    message = Text(
        "Solar plants follow each month's sun at latitude {latitude:.1f}° and longitude {longitude:.1f}°, in "
        "the time of UTC{offset:+.0f}."
    )
    place = {"latitude": site.latitude_deg, "longitude": site.longitude_deg, "offset": site.utc_offset_h}
    audit.assume("sun", None, message, **place)


def _assume(table: pd.DataFrame, built_in_loads: int, settings: ModelSettings, audit: Audit) -> None:
    load, kinds = settings.load, set(table["kind"].tolist())
    if kinds - {"generator"}:
        message = Text("Power factor {value:g} for every load.")
        audit.assume("power_factor", "load.power_factor", message, value=load.power_factor)
        message = Text("How load varies with voltage: {model}.")
        audit.assume("load_model", "load.model", message, model=_MODEL_NAMES[load.model])
    if "rating" in kinds:
        audit.assume(
            "load_from_rating",
            "load.demand_factor",
            Text(
                "Load is {factor:g} × each transformer's kVA, on the curves of Souza (2021); it is not "
                "measured."
            ),
            factor=load.demand_factor,
        )
    if built_in_loads:
        message = Text(
            "{count:,} load with no curve in CRVCRG uses the default curve of its class.",
            "{count:,} loads with no curve in CRVCRG use the default curve of their class.",
        )
        audit.assume("built_in_curves", None, message, count=built_in_loads)
    if "generator" in kinds:
        audit.assume(
            "generation",
            "generation.scale",
            Text(
                "Generation: the declared energy, at unity power factor, on a solar curve (flat if not "
                "solar)."
            ),
        )
    for key, scale, message in (
        ("load", load.scale, Text("Load multiplied by {scale:g}.")),
        ("generation", settings.generation.scale, Text("Generation multiplied by {scale:g}.")),
    ):
        if scale != 1:
            audit.assume(f"{key}_scale", f"{key}.scale", message, scale=scale)
