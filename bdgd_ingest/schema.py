"""The layers and columns that bdgdflow reads, under the names of the BDGD's new layout."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from network.substations import Substations

# Every kind but "number" is stripped text, missing where blank; a number in one reads "49", not "49.0".
#   text    a name or a row's own id
#   key     names a node or a row of another layer; "0" is blank too
#   code    a value of one of ANEEL's code tables, in upper case; "0" (not informed) is blank too
#   number  float64, NaN where blank
Kind = Literal["text", "key", "code", "number"]

MONTHS = tuple(f"{month:02d}" for month in range(1, 13))
ENERGY = tuple(f"ENE_{month}" for month in MONTHS)
DIC = tuple(f"DIC_{month}" for month in MONTHS)
FIC = tuple(f"FIC_{month}" for month in MONTHS)
DEMAND = tuple(f"DEM_{month}" for month in MONTHS)
CURVE_POINTS = tuple(f"POT_{point:02d}" for point in range(1, 97))
NON_TECHNICAL_LOSSES = tuple(f"{level}_{month}" for level in ("PNTMT", "PNTBT") for month in MONTHS)
CUSTOMER_LAYERS = ("UCMT", "UCBT", "PIP", "UGMT", "UGBT")
MV_LINE_LOSSES = ("PERD_A4", "PERD_A3A")
TRANSFORMER_LOSSES = ("PERD_A4_B", "PERD_A3A_B", "PERD_A3AA4", "PERD_A4A3A", "PERD_B_A4", "PERD_B_A3A")


@dataclass(frozen=True)
class Parent:
    """The unit that a row belongs to, and whose feeder it shares."""

    layer: str
    key: str  # the row's column that holds the unit's COD_ID
    by_pac: bool = False  # where that key is blank (old layout), the unit has the same PAC_1 and PAC_2
    on_lv: str | None = None  # a layer of LV units, which the key may name too


@dataclass(frozen=True)
class Layer:
    """One layer. A row's feeder is its parent's; failing that, the one in its `feeder_column`.

    A layer with neither, and no `named_by`, is a catalogue, which every feeder gets whole.
    """

    name: str
    columns: Mapping[str, Kind]  # upper case; a file's own case does not matter
    required_columns: tuple[str, ...] = ()
    required: bool = False
    aliases: tuple[str, ...] = ()
    column_aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    geometry: Literal["line", "point", "polygon"] | None = None  # used where the file has it
    feeder_column: str | None = None
    parent: Parent | None = None
    named_by: str | None = None  # a column of the customers; a row goes to each feeder that names it there
    # Columns that few studies use. A run reads them only on request, and rows that lack them get no blanks.
    on_request: frozenset[str] = frozenset()

    def names_of(self, column: str) -> tuple[str, ...]:
        """What a file may call a column, the first being preferred."""
        return (column, *self.column_aliases.get(column, ()), *_OTHER_COLUMN_NAMES.get(column, ()))


# As ANEEL's manual and the old layout have them.
_OTHER_COLUMN_NAMES = {
    "UNI_TR_MT": ("UN_TR_MT", "UNI_TR_D", "UN_TR_D"),
    "UNI_TR_AT": ("UN_TR_AT", "UNI_TR_S", "UN_TR_S"),
    "CEG_GD": ("CEG",),
    "NOME": ("NOM",),
}


def _columns(text: str = "", keys: str = "", codes: str = "", numbers: str = "") -> dict[str, Kind]:
    groups: dict[Kind, str] = {"text": text, "key": keys, "code": codes, "number": numbers}
    return {name: kind for kind, names in groups.items() for name in names.split()}


_ENDS = ("PAC_1", "PAC_2")
_ENERGY = " ".join(ENERGY)
_OF_CAPACITORS = "FAS_CON POT_NOM TIP_UNID SIT_ATIV"
_OF_TRANSFORMER = Parent("UNTRMT", "UNI_TR_MT")


def _conductors(name: str, *, low_voltage: bool) -> Layer:
    keys = "CTMT PAC_1 PAC_2" + (" UNI_TR_MT" if low_voltage else " SUB")
    keys += "" if name == "RAMLIG" else " PN_CON_1 PN_CON_2"
    return Layer(
        name,
        _columns("COD_ID TIP_CND", keys, "FAS_CON POS", "COMP"),
        required_columns=(*_ENDS, "TIP_CND") if low_voltage else (*_ENDS, "TIP_CND", "CTMT"),
        required=not low_voltage,
        geometry="line",
        feeder_column="CTMT",
        parent=_OF_TRANSFORMER if low_voltage else None,
    )


def _switches(name: str, *, low_voltage: bool) -> Layer:
    keys = "CTMT PAC_1 PAC_2" + (" UNI_TR_MT" if low_voltage else "")
    return Layer(
        name,
        _columns("COD_ID", keys, "FAS_CON TIP_UNID P_N_OPE CAP_ELO COR_NOM POS SIT_ATIV", "TLCD"),
        required_columns=_ENDS if low_voltage else (*_ENDS, "CTMT"),
        required=not low_voltage,
        geometry="point",
        feeder_column="CTMT",
        parent=_OF_TRANSFORMER if low_voltage else None,
    )


def _regulators(name: str) -> Layer:
    return Layer(
        name,
        _columns("COD_ID", "CTMT PAC_1 PAC_2", "FAS_CON TIP_REGU TIP_UNID POS SIT_ATIV"),
        required_columns=("CTMT", *_ENDS),
        geometry="point",
        feeder_column="CTMT",
    )


def _customers(name: str, *, low_voltage: bool, generators: bool = False) -> Layer:
    keys = "CTMT PAC PN_CON" + (" UNI_TR_MT" if low_voltage else "")
    if generators:
        columns = _columns("COD_ID CEG_GD", keys, "FAS_CON SIT_ATIV", f"POT_INST DEM_CONT {_ENERGY}")
    else:
        numbers = _ENERGY if low_voltage else " ".join((*ENERGY, *DEMAND))
        columns = _columns("COD_ID TIP_CC CEG_GD", keys, "FAS_CON TEN_FORN CLAS_SUB", numbers)
    record = (
        _columns("", "CONJ", "SIT_ATIV", " ".join(("DIC", "FIC", *DIC, *FIC)))
        if name in ("UCMT", "UCBT")
        else {}
    )
    return Layer(
        name,
        columns | record,
        on_request=frozenset(record.keys() - columns.keys()),
        required_columns=("PAC",),
        aliases=(f"{name}_tab",),
        geometry="point",
        feeder_column="CTMT",
        parent=_OF_TRANSFORMER if low_voltage else None,
    )


_DECLARED = " ".join((*ENERGY, *MV_LINE_LOSSES, *TRANSFORMER_LOSSES, "PERD_B", *NON_TECHNICAL_LOSSES))

# A parent comes before the layers that name it.
LAYERS: dict[str, Layer] = {
    layer.name: layer
    for layer in (
        Layer(
            "CTMT",
            _columns(
                "COD_ID NOME", "SUB PAC_INI BARR UNI_TR_AT", "TEN_NOM", f"TEN_OPE ATIP PERD_MED {_DECLARED}"
            ),
            required_columns=("COD_ID",),
            column_aliases={"PAC_INI": ("PAC",)},
            feeder_column="COD_ID",
        ),
        _conductors("SSDMT", low_voltage=False),
        Layer(
            "SEGCON",
            _columns("COD_ID", "", "GEOM_CAB BIT_FAS_1 MAT_FAS_1 R_REGUL", "R1 X1 CNOM CMAX CND_FAS"),
            required_columns=("COD_ID", "R1", "X1"),
            required=True,
        ),
        _switches("UNSEMT", low_voltage=False),
        Layer(
            "EQSE",
            _columns("", "UN_SE PAC_1 PAC_2", "ELO_FSV COR_NOM SITCONT GRU_TEN"),
            parent=Parent("UNSEMT", "UN_SE", by_pac=True),
        ),
        Layer(
            "UNTRMT",
            _columns(
                "COD_ID",
                "CTMT PAC_1 PAC_2 PAC_3 MUN",
                "FAS_CON_P FAS_CON_S FAS_CON_T TIP_TRAFO CAP_ELO POS SIT_ATIV",
                "POT_NOM TEN_LIN_SE TAP PER_FER PER_TOT BANC MRT",
            ),
            required_columns=("CTMT", "PAC_1", "POT_NOM"),
            required=True,
            aliases=("UNTRD",),
            geometry="point",
            feeder_column="CTMT",
        ),
        Layer(
            "EQTRMT",
            _columns(
                "",
                "UNI_TR_MT PAC_1 PAC_2",
                "POT_NOM LIG TEN_PRI TEN_SEC TEN_TER LIG_FAS_P LIG_FAS_S LIG_FAS_T SITCONT",
                "PER_FER PER_TOT R XHL XHT XLT",
            ),
            aliases=("EQTRD",),
            parent=Parent("UNTRMT", "UNI_TR_MT", by_pac=True),
        ),
        _regulators("UNREMT"),
        _regulators("UNREBT"),
        Layer(
            "EQRE",
            _columns(
                "",
                "UN_RE PAC_1 PAC_2",
                "POT_NOM COR_NOM LIG_FAS_P TIP_REGU SITCONT GRU_TEN",
                "TEN_REG PER_FER PER_TOT R XHL",
            ),
            parent=Parent("UNREMT", "UN_RE", by_pac=True, on_lv="UNREBT"),
        ),
        Layer(
            "UNCRMT",
            _columns("COD_ID", "CTMT PAC_1 PAC_2", _OF_CAPACITORS),
            required_columns=("CTMT", "PAC_1", "POT_NOM"),
            geometry="point",
            feeder_column="CTMT",
        ),
        Layer(
            "UNCRBT",
            _columns("COD_ID", "CTMT PAC_1 PAC_2 UNI_TR_MT", _OF_CAPACITORS),
            geometry="point",
            feeder_column="CTMT",
            parent=_OF_TRANSFORMER,
        ),
        _conductors("SSDBT", low_voltage=True),
        _switches("UNSEBT", low_voltage=True),
        _conductors("RAMLIG", low_voltage=True),
        _customers("UCMT", low_voltage=False),
        _customers("UCBT", low_voltage=True),
        _customers("PIP", low_voltage=True),
        _customers("UGMT", low_voltage=False, generators=True),
        _customers("UGBT", low_voltage=True, generators=True),
        Layer("PONNOT", _columns("", "COD_ID"), geometry="point", named_by="PN_CON"),
        Layer(
            "CRVCRG",
            _columns("COD_ID", "", "TIP_DIA GRU_TEN", " ".join(CURVE_POINTS)),
            required_columns=("COD_ID", "TIP_DIA"),
        ),
        Layer(
            "UNTRAT",
            _columns("COD_ID", "SUB PAC_1 PAC_2 PAC_3 BARR_1 BARR_2 BARR_3", "SIT_ATIV", "POT_NOM"),
            aliases=("UNTRS",),
            geometry="point",
        ),
        Layer("BAR", _columns("COD_ID", "PAC")),
        Layer("SUB", _columns("COD_ID NOME"), geometry="polygon"),
        Layer("BASE", _columns("DAT_INC DAT_FNL")),
    )
}


Columns = dict[str, np.ndarray]  # of one layer. Text is None and a number is NaN where missing


def frame_of(columns: Columns) -> pd.DataFrame:
    """It takes over the arrays. An explicit dtype keeps pandas 3 from making text its own, and None NaN."""
    index = pd.RangeIndex(len(next(iter(columns.values()), ())))
    series = {
        name: pd.Series(values, index, object, copy=False) if values.dtype == object else values
        for name, values in columns.items()
    }
    return pd.DataFrame(series, index, copy=False)


class LazyFrames(Mapping[str, pd.DataFrame]):
    """Layers that become DataFrames only on request: the model reads arrays, and pandas would cost more."""

    def __init__(self, columns: Mapping[str, Columns]) -> None:
        self.stored: dict[str, Columns | pd.DataFrame] = dict(columns)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if isinstance(stored := self.stored[name], dict):
            self.stored[name] = frame_of({column: values.copy() for column, values in stored.items()})
        return self.stored[name]

    def __contains__(self, name: object) -> bool:
        return name in self.stored

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __len__(self) -> int:
        return len(self.stored)


@dataclass(frozen=True)
class FeederTables:
    """One feeder's rows of each layer that the source has, with the catalogues.

    Columns have canonical names and the types of `Kind`; `geometry`, where present, holds shapely objects.
    """

    feeder_id: str
    crs: str | None  # anything pyproj takes; None where the source has no geometry
    layers: Mapping[str, pd.DataFrame]
    substations: Substations | None = None  # of its source, where the feeders that they join can be read too

    def __getitem__(self, name: str) -> pd.DataFrame:
        """A layer with every one of its columns: those the source lacks are missing values throughout."""
        layer = LAYERS[name]
        frame = self.layers.get(name, pd.DataFrame())
        kinds = {**layer.columns, "geometry": "text"} if layer.geometry else layer.columns
        absent = {
            column: np.full(len(frame), np.nan) if kind == "number" else np.full(len(frame), None)
            for column, kind in kinds.items()
            if column not in frame and column not in layer.on_request
        }
        if not absent:
            return frame
        return pd.concat([frame, pd.DataFrame(absent, index=frame.index)], axis=1)

    def columns(self, name: str) -> Columns:
        """The same as arrays, always with `geometry`. They are not to be changed."""
        layer = LAYERS[name]
        kinds = {**layer.columns, "geometry": "text"}
        stored, count = self._stored(name), self.row_count(name)
        if isinstance(stored, pd.DataFrame):
            stored = {column: _array(stored[column], kinds[column]) for column in stored if column in kinds}
        return {
            column: stored[column]
            if column in stored
            else np.full(count, np.nan if kind == "number" else None)
            for column, kind in kinds.items()
            if column in stored or column not in layer.on_request
        }

    def row_count(self, name: str) -> int:
        stored = self._stored(name)
        return len(stored if isinstance(stored, pd.DataFrame) else next(iter(stored.values()), ()))

    def _stored(self, name: str) -> Columns | pd.DataFrame:
        return (self.layers.stored if isinstance(self.layers, LazyFrames) else self.layers).get(name, {})


def _array(column: pd.Series, kind: str) -> np.ndarray:
    if kind != "number":
        return np.where(column.isna(), np.array(None), column.to_numpy(dtype=object))
    numbers = column.to_numpy(dtype=float)
    return np.where(np.isfinite(numbers), numbers, np.nan)
