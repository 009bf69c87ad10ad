"""The user's own catalogues of conductors, transformers and regulators. Each replaces ours."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bdgd_ingest.readings import read_once
from bdgd_ingest.refusals import at_line
from bdgd_ingest.settings import CatalogueSettings
from bdgd_ingest.user_tables import ColumnKind, fold, read_table
from network.catalogue import Catalogue, Conductor, RegulatorRating, TransformerRating
from network.common.errors import InputError
from network.common.text import Text

Allowed = (
    tuple[float, float] | Mapping[str, str] | None
)  # a range, some words in either language, or any text
_LEVELS = {"mv": "MV", "mt": "MV", "lv": "LV", "bt": "LV"}
_ARRANGEMENTS = {"open": "open", "nu": "open", "compact": "compact", "compacta": "compact"}
_ARRANGEMENTS |= dict.fromkeys(("cable", "isolado", "multiplex"), "cable")
# For each table: what a row makes, and each column with its heading in Portuguese.
_MOST_ROWS = 2000  # the plan weighs every size for every stretch
TABLES: dict[str, tuple[type, dict[str, tuple[str, Allowed]]]] = {
    "conductors": (
        Conductor,
        {
            "name": ("nome", None),
            "level": ("nível", _LEVELS),
            "r_ohm_km": ("r1", (0.005, 100)),
            "x_ohm_km": ("x1", (0.005, 10)),
            "ampacity_a": ("ampacidade", (1, 5000)),
            "arrangement": ("arranjo", _ARRANGEMENTS),
        },
    ),
    "transformers": (
        TransformerRating,
        {
            "phases": ("fases", {"1": "1", "3": "3"}),
            "class_kv": ("classe_kv", (1, 72.5)),
            "kva": ("potência", (1, 1e5)),
            "iron_w": ("perda_ferro_w", (0, 1e6)),
            "total_w": ("perda_total_w", (1, 1e7)),
            "x_pct": ("reatância", (0.5, 20)),
        },
    ),
    "regulators": (
        RegulatorRating,
        {
            "rated_a": ("corrente", (1, 5000)),
            "r_pct": ("resistência", (0, 5)),
            "x_pct": ("reatância", (0, 5)),
            "iron_pct": ("perda_ferro_pct", (0, 1)),
        },
    ),
}


def users_catalogue(settings: CatalogueSettings) -> Catalogue:
    return Catalogue(
        **{name: _read(Path(path), name) for name in TABLES if (path := getattr(settings, name))}
    )


@read_once
def _read(path: Path, name: str) -> Any:
    if not (rows := tuple(_rows(name, path))):
        raise InputError(Text("The catalogue {path} has no rows.").format(path=path), Text("Fill it in."))
    return rows


def _rows(name: str, path: Path) -> Iterator[object]:
    make, columns = TABLES[name]
    kinds: dict[str, ColumnKind] = {
        column: "number" if isinstance(allowed, tuple) else "text" for column, (_, allowed) in columns.items()
    }
    aliases = {column: [pt] for column, (pt, _) in columns.items()}
    table = read_table(path, kinds, list(columns), aliases, most_rows=_MOST_ROWS)
    seen: dict[tuple[object, ...], int] = {}
    for line, row in table.to_dict("index").items():
        cells = {column: _cell(path, line, column, row[column], columns[column][1]) for column in columns}
        if name == "transformers":
            cells["phases"] = int(cells["phases"])
            _cell(
                path, line, "total_w", cells["total_w"], (cells["iron_w"] + cells["kva"], 100 * cells["kva"])
            )
        key = tuple(cells.values())[: {"conductors": 2, "transformers": 3, "regulators": 1}[name]]
        if (first := seen.setdefault(key, line)) != line:
            cause = Text("{place} repeats the item of line {first}.").format(
                place=at_line(path, line), first=first
            )
            raise InputError(cause, Text("Keep one of the two."))
        yield make(**cells)


def _cell(path: Path, line: int, column: str, value: Any, allowed: Allowed) -> Any:
    if isinstance(allowed, tuple):
        if allowed[0] <= value <= allowed[1]:
            return value
        remedy = Text("Use a number from {low:g} to {high:g}.").format(low=allowed[0], high=allowed[1])
    elif value is not None and (allowed is None or fold(value) in allowed):
        return value if allowed is None else allowed[fold(value)]
    elif allowed:
        remedy = Text("{near}Use one of: {choices}.").format(
            near="", choices=", ".join(dict.fromkeys(allowed.values()))
        )
    else:
        remedy = Text("Fill in that column.")
    said = "" if value is None or value != value else value
    cause = Text('{place}: {column} cannot be "{value}".')
    raise InputError(cause.format(place=at_line(path, line), column=column, value=said), remedy)
