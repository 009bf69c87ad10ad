"""The result GeoPackage, grown feeder by feeder beside its target and renamed into place when whole."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyproj

from bdgd_ingest.edits.checking import CheckedEdits
from bdgdflow.base.problems import add_finished_problems, with_problems
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.checks.work_list import add_work_list
from bdgdflow.output import geopackage
from bdgdflow.output.draft import DraftResult, Model
from bdgdflow.output.edits import case_lines, edit_rows
from bdgdflow.output.geopackage import quoted
from bdgdflow.output.part import FeederResult, write_part
from bdgdflow.output.rows import finding_rows
from bdgdflow.output.schema import EDITS, FORMAT_VERSION, RUN, SQL_TYPES, VIEWS, Layer
from bdgdflow.output.spatial_index import SpatialIndex
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from bdgdflow.result.substations import add_substations
from bdgdflow.result.summary import headline
from bdgdflow.result.views import write_views
from bdgdflow.version import __version__
from network.common.findings import Finding
from network.substations import Substations


class ResultWriter:
    """A context manager. If its block raises, the target is left as it was."""

    def __init__(
        self,
        output: Path,
        spec: RunSpec,
        *,
        source: str,
        crs: Any = None,
        overwrite: bool = False,
        scratch: Path | None = None,
        fingerprint: str | None = None,
        facts: Mapping[str, str | None] | None = None,
        substations: Substations | None = None,
        model: Model | None = None,
    ) -> None:
        """With no `crs`, the first feeder that has one gives it. `scratch` must be on the target's disk."""
        self._output, self._spec, self._source = output, spec, source
        self._facts = {"fingerprint": fingerprint, **(facts or {})}  # further rows of `run`
        self._substations, self._model = substations, model
        self._crs, self._overwrite, self._scratch = crs, overwrite, scratch

    def __enter__(self) -> Self:
        check_target(self._output, self._overwrite)
        with ExitStack() as stack, explaining_storage_faults(self._output):
            self._draft = stack.enter_context(replacing(self._output, self._scratch))
            self._database = stack.enter_context(closing(geopackage.open_to_write(self._draft)))
            geopackage.start(self._database)
            for layer in (*self._spec.layers.values(), RUN, VIEWS):
                self._create(layer)
            drawn = [name for name, layer in self._spec.layers.items() if layer.geometry]
            self._indexes = {name: SpatialIndex(self._database, name) for name in drawn}
            self._database.commit()
            stack.push(self._finish)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._cleanup.__exit__(*failure)

    def append(self, result: FeederResult) -> None:
        part = self._draft.with_suffix(".part")
        try:
            write_part(part, result, self._spec.layers, self._spec.language)
            self.append_part(part)
        finally:
            with suppress(OSError):  # Windows keeps a part that a failed copy left attached
                part.unlink()

    def add_findings(self, findings: Sequence[Finding]) -> None:
        """Findings about the source as a whole, which belong to no feeder."""
        if findings:
            layers = finding_rows(findings)
            self.append(FeederResult(None, "ok", None, with_problems(layers, self._spec)))

    def add_edits(self, given: CheckedEdits) -> None:
        """The edits that the run was given, and the notes on those that it passed over."""
        by_feeder = defaultdict(list)
        for edit, place in zip(given.edits, given.places, strict=True):
            by_feeder[edit.feeder].append((edit, place))
        for feeder, placed in by_feeder.items():
            rows = edit_rows(*zip(*placed, strict=True), years=self._spec.years)
            self.append(FeederResult(feeder, "ok", given.crs, {EDITS.name: rows}))
        self.add_findings(given.notes)

    def append_part(self, path: Path) -> None:
        with explaining_storage_faults(self._output):
            self._database.execute("ATTACH ? AS part", (str(path),))
            if self._crs is None:
                (self._crs,) = self._database.execute("SELECT crs FROM part._part").fetchone()
            for layer in self._spec.layers.values():
                self._copy(layer)
            self._database.commit()
            self._database.execute("DETACH part")

    def _create(self, layer: Layer) -> None:
        language = self._spec.language
        types = {name: SQL_TYPES[column.type] for name, column in layer.columns.items()}
        geopackage.create_layer(self._database, layer.name, layer.title.say(language), types, layer.geometry)
        self._database.execute(
            f"CREATE INDEX {quoted(f'{layer.name}_feeder')} ON {quoted(layer.name)} (feeder)"
        )
        aliases = [column.alias.say(self._spec.alias_language) for column in layer.columns.values()]
        described = [
            (
                layer.name,
                column.name,
                alias if aliases.count(alias) == 1 else None,
                column.alias.say(language),
            )
            for column, alias in zip(layer.columns.values(), aliases, strict=True)
        ]
        geopackage.insert(
            self._database, "gpkg_data_columns", ("table_name", "column_name", "name", "title"), described
        )

    def _copy(self, layer: Layer) -> None:
        table = quoted(layer.name)
        described = self._database.execute(f"PRAGMA part.table_info({table})")
        if not (columns := ", ".join(quoted(name) for _, name, *_ in described)):  # it has no rows
            return
        (last_fid,) = self._database.execute(f"SELECT coalesce(max(fid), 0) FROM main.{table}").fetchone()  # nosec B608
        self._database.execute(f"INSERT INTO main.{table} ({columns}) SELECT * FROM part.{table}")  # nosec B608
        stored = self._database.execute("SELECT bounds FROM part._bounds WHERE layer = ?", (layer.name,))
        for (blob,) in stored.fetchall():
            bounds = np.frombuffer(blob, "<f8").reshape(-1, 4)
            self._indexes[layer.name].add(last_fid + 1 + np.arange(len(bounds)), bounds)

    def _delete(self, layer: str, fids: Iterable[int]) -> None:
        gone = [(int(fid),) for fid in fids]
        self._database.executemany(f"DELETE FROM {quoted(layer)} WHERE fid = ?", gone)  # nosec B608
        self._indexes[layer].deleted.update(fid for (fid,) in gone)

    def _finish(self, failure: type[BaseException] | None, *_: Any) -> None:
        if failure:
            return
        with explaining_storage_faults(self._output):
            if self._crs is not None:
                geopackage.set_crs(self._database, pyproj.CRS(self._crs))
            draft = DraftResult(
                self._database,
                self._spec.layers,
                self._spec.settings.groups,
                self._spec.language,
                self.append,
                self._crs,
                self._spec.surveyed or {},
                self._delete,
                self._model,
            )
            for each in self._spec.studies:
                if each.finish:
                    each.finish(draft)
                    add_finished_problems(draft, each)
            if self._substations and "substations" in self._spec.layers:
                add_substations(draft, self._substations)
            if "work_list" in self._spec.layers:
                add_work_list(draft)
            self._rank()
            self._database.execute(
                "UPDATE feeders SET growth_years = coalesce(growth_years, ?),"
                " edit_count = coalesce(edit_count,"
                " (SELECT count(*) FROM edits WHERE edits.feeder = feeders.feeder AND applied))",
                (self._spec.years,),
            )
            geopackage.insert(self._database, RUN.name, ("key", "value", "origin"), self._record())
            write_views(self._database, self._spec)
            for index in self._indexes.values():
                index.finish()
            self._database.commit()
        # A long run gives time for another program to create or open the target.
        check_target(self._output, self._overwrite)

    def _rank(self) -> None:
        """Worst first. Feeders: the failed, then as the studies ask, then by the errors in their data."""
        asked = "".join(f"{quoted(name)}, " for each in self._spec.studies if (name := each.rank_by))
        orders = {
            "feeders": f"status != 'failed', {asked}error_count DESC, warning_count DESC, feeder",
            "problems": "severity != 'error', severity != 'warning', urgency DESC, feeder, fid",
        }
        if "works" in self._spec.layers:
            orders["works"] = "priority DESC, work"
        for each in self._spec.studies:
            orders |= {layer: f"{quoted(by)} DESC, feeder, fid" for layer, by in each.ranked_layers.items()}
        for layer, order in orders.items():
            ordered = self._database.execute(f"SELECT fid FROM {layer} ORDER BY {order}").fetchall()  # nosec B608
            ranks = [(rank, fid) for rank, (fid,) in enumerate(ordered, start=1)]
            self._database.executemany(f"UPDATE {layer} SET rank = ? WHERE fid = ?", ranks)  # nosec B608

    def _record(self) -> list[tuple[str, str | None, str]]:
        spec, settings = self._spec, self._spec.settings
        facts = {
            "format_version": str(FORMAT_VERSION),
            "program_version": __version__,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "source": self._source,
            "studies": ",".join(spec.study_names) or None,
            "language": spec.language,
            "headline": headline(
                pd.read_sql("SELECT * FROM feeders ORDER BY rank", self._database),
                spec.studies,
                spec.language,
                case_lines(pd.read_sql("SELECT * FROM edits", self._database), spec.years),
            ),
            **self._facts,
            "settings_file": str(settings.file) if settings.file else None,
        }
        return [(key, value, "run") for key, value in facts.items()] + [
            (
                key,
                None if value is None else json.dumps(value, ensure_ascii=False),
                settings.origins.get(key, "default"),
            )
            for key, value in settings.values().items()
        ]
