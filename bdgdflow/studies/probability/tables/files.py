"""The five tables of a meshed network: where each is, its columns, and the checks of single cells."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from bdgd_ingest.refusals import no_such_file, unreadable
from bdgd_ingest.user_tables import MAX_ROWS, ColumnKind, fold, open_table, read_table
from network.arrays import IntArray
from network.common.errors import InputError, near_name
from network.common.text import Text

_SUFFIXES = (".csv", ".xlsx", ".txt", ".tsv")
_IMPEDANCES = ("r1_ohm", "x1_ohm", "r0_ohm", "x0_ohm")
_PORTUGUESE = {
    "bus": ("barra",),
    "line": ("linha",),
    "source": ("fonte",),
    "state": ("estado",),
    "from_bus": ("barra_de", "de", "from"),
    "to_bus": ("barra_para", "para", "to"),
    "length_km": ("comprimento_km",),
    "other_line": ("outra_linha",),
    "hours": ("horas",),
    "out_of_service": ("fora_de_servico",),
    "voltage_pu": ("tensao_pu",),
    "angle_deg": ("angulo_graus",),
    "interrupting_ka": ("interrupcao_ka",),
    "pickup_phase_a": ("partida_fase_a",),
    "pickup_earth_a": ("partida_terra_a",),
}
# Least and greatest value. The outer limits catch a wrong unit, and keep the arithmetic finite.
_LIMITS = {
    "kv": (0.1, 1200),
    "length_km": (1e-4, 5000),
    "voltage_pu": (0.5, 1.5),
    "angle_deg": (-360, 360),
    "interrupting_ka": (0.001, 1000),
}
_OTHER_LIMITS = (0, 1e7)


@dataclass(frozen=True)
class Layout:
    file_names: tuple[str, str]
    texts: tuple[str, ...]
    numbers: tuple[str, ...]
    optional: tuple[str, ...] = ()
    told_by: tuple[str, ...] = ()  # columns by which an optional sheet is known; none if it is required


LAYOUTS = {
    "buses": Layout(("buses", "barras"), ("bus",), ("kv",)),
    "lines": Layout(
        ("lines", "linhas"),
        ("line", "from_bus", "to_bus"),
        ("length_km", *(f"{name}_km" for name in _IMPEDANCES)),
        optional=("interrupting_ka", "pickup_phase_a", "pickup_earth_a"),
    ),
    "sources": Layout(("sources", "fontes"), ("source", "bus"), _IMPEDANCES, ("voltage_pu", "angle_deg")),
    "couplings": Layout(
        ("couplings", "acoplamentos"),
        ("line", "other_line"),
        ("r0m_ohm_km", "x0m_ohm_km"),
        optional=("length_km",),
        told_by=("other_line", "r0m_ohm_km", "x0m_ohm_km"),
    ),
    "states": Layout(
        ("states", "estados"), ("state",), ("hours",), ("out_of_service",), ("state", "out_of_service")
    ),
}


@dataclass(frozen=True)
class UserTable:
    name: str
    path: Path
    rows: pd.DataFrame  # indexed by line in the file

    def numbers(self, column: str) -> np.ndarray:
        return self.rows[column].to_numpy(dtype=float)

    def refuse(self, wrong: np.ndarray, cause: Text, remedy: Text, **values: object) -> None:
        """Raise for the first wrong row, if any. Texts may name its columns, or the `value` in `column`."""
        if not np.any(wrong):
            return
        row = int(np.argmax(wrong))
        cells = self.rows.iloc[row].to_dict()
        values = {**cells, "value": cells.get(values.get("column")), **values}
        place = Text("{path} ({table}), row {row}: {cause}")
        raise InputError(
            place.format(
                path=self.path, table=self.name, row=str(self.rows.index[row]), cause=cause.format(**values)
            ),
            remedy.format(**values),
        )

    def look_up(self, column: str, other: UserTable, key: str) -> IntArray:
        """For each row, the row of the other table that it names."""
        found = pd.Index(other.rows[key]).get_indexer(self.rows[column]).astype(np.int64)
        if (found < 0).any():
            name = self.rows[column].iloc[np.argmax(found < 0)]
            self.refuse(
                found < 0,
                Text('"{name}" is not in the table {table}.'),
                Text("{near}Correct the name, or add it there."),
                name=name,
                table=other.name,
                near=near_name(name, other.rows[key]),
            )
        return found


def read_tables(path: Path) -> dict[str, UserTable]:
    """From a folder of files, or the sheets of a workbook. An absent optional table is empty."""
    files = _files_in(path) if path.is_dir() else _sheets_in(path)
    tables = {}
    for name, layout in LAYOUTS.items():
        columns: dict[str, ColumnKind] = dict.fromkeys(
            (*layout.texts, *layout.numbers, *layout.optional), "number"
        )
        columns |= dict.fromkeys({*layout.texts, "out_of_service"} & set(columns), "text")
        if name in files:
            aliases = {column: _PORTUGUESE.get(column, ()) for column in columns}
            required = (*layout.texts, *layout.numbers, *layout.told_by)
            rows = read_table(files[name], columns, list(dict.fromkeys(required)), aliases)
        else:
            rows = pd.DataFrame(columns=list(columns))
        if rows.empty and not layout.told_by:
            raise InputError(
                Text("{path} has no table {name}, or it is empty.").format(path=path, name=name),
                Text("Give {name}.csv (or a sheet) with the columns {columns}.").format(
                    name=name, columns=", ".join((*layout.texts, *layout.numbers))
                ),
            )
        tables[name] = UserTable(name, files.get(name, path), rows)
        _check_cells(tables[name], layout, columns)
    return tables


def _files_in(folder: Path) -> dict[str, Path]:
    names = {file_name: name for name, layout in LAYOUTS.items() for file_name in layout.file_names}
    found: dict[str, Path] = {}
    near_misses: dict[str, Path] = {}
    try:
        files = sorted(file for file in folder.iterdir() if file.suffix.lower() in _SUFFIXES)
    except OSError as error:
        raise unreadable(folder, error) from error
    for file in files:
        stem = fold(file.name.partition(".")[0])  # Windows hides extensions, and so makes lines.csv.csv
        if file.name.startswith(("~$", ".")):
            continue
        if stem not in names:
            near_misses |= {names[near]: file for near in get_close_matches(stem, names, 1, 0.8)}
        elif found.setdefault(names[stem], file) != file:
            raise InputError(
                Text("{one} and {other} are the same table.").format(one=found[names[stem]], other=file),
                Text("Take one of them out of the folder."),
            )
    # Left unread, a misnamed table of couplings would give wrong currents without a word.
    for name, file in near_misses.items():
        if name not in found:
            raise InputError(
                Text("{file} looks like the table {name}.").format(file=file, name=name),
                Text("Name it {name}{suffix}, or take it out of the folder.").format(
                    name=name, suffix=file.suffix
                ),
            )
    return found


def _sheets_in(workbook: Path) -> dict[str, Path]:
    if not workbook.exists():
        raise no_such_file(workbook)
    if workbook.suffix.lower() not in (".xlsx", ".xlsm"):
        raise InputError(
            Text("{path} is neither a folder nor an .xlsx workbook.").format(path=workbook),
            Text(
                "Give the folder that holds buses.csv, lines.csv and sources.csv, or an .xlsx with "
                "a sheet for each."
            ),
        )

    def is_there(layout: Layout) -> bool:
        own = layout.told_by or layout.numbers
        names = {fold(name) for column in own for name in (column, *_PORTUGUESE.get(column, ()))}
        return open_table(workbook, names, MAX_ROWS) is not None

    return {name: workbook for name, layout in LAYOUTS.items() if is_there(layout)}


def _check_cells(table: UserTable, layout: Layout, columns: Mapping[str, ColumnKind]) -> None:
    for column in (*layout.texts, *layout.numbers):
        table.refuse(
            table.rows[column].isna().to_numpy(),
            Text("{column} is blank."),
            Text("Fill it in."),
            column=column,
        )
    for column in (name for name, kind in columns.items() if kind == "number"):
        low, high = _LIMITS.get(column, _OTHER_LIMITS)
        table.refuse(
            (table.numbers(column) < low) | (table.numbers(column) > high),
            Text("{column} cannot be {value:g}."),
            Text("Use a number from {low:g} to {high:g}."),
            column=column,
            low=low,
            high=high,
        )
    if table.name != "couplings":
        key = layout.texts[0]
        table.refuse(
            table.rows[key].duplicated().to_numpy(),
            Text('"{value}" appears more than once.'),
            Text("Give each row a name of its own."),
            column=key,
        )
