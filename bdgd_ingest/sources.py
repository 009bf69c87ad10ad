"""An open BDGD: its feeders, and their tables."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import asdict
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bdgd_ingest import kept, refusals
from bdgd_ingest.files.cache import Cache, files_digest
from bdgd_ingest.files.cells import Batch, clean, distinct, number_column, text_column
from bdgd_ingest.files.crs import layer_systems
from bdgd_ingest.files.journals import journals_of
from bdgd_ingest.files.layers import SourceLayer, find_layers
from bdgd_ingest.files.locate import find_datasets, local_path
from bdgd_ingest.files.routing import NO_FEEDER, FeederNames
from bdgd_ingest.files.stored import without_gdal_warnings
from bdgd_ingest.files.unread import layers_left_out
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.split import Split, completed, split_source
from network.common.errors import near_name
from network.common.findings import Finding
from network.common.text import Text
from network.substations import Substations


class Source:
    """Closing it, or leaving its `with` block, removes whatever had to be unzipped."""

    quietly = staticmethod(without_gdal_warnings)

    def __init__(self, path: str | Path) -> None:
        self.path = local_path(path)
        self._scratch: list[tempfile.TemporaryDirectory[str]] = []
        try:
            # Opening a zip, or a GeoPackage that a GIS holds, may copy it whole. The cache can spare that.
            if self.path.is_file() and self.path.suffix.lower() in (".zip", ".gpkg"):
                self.files = sorted((self.path, *journals_of(self.path)))
            else:
                self.files = sorted(
                    {file for each in self.layers.values() for file in each.stored.dataset.files}
                )
            self.digest = files_digest(self.files)  # it changes when the user's `files` do
            self.cache = Cache(self.files)
            self.layer_crs, findings, self.row_counts = self.cache.remembered("layers", self._described)
        except BaseException:
            self.close()
            raise
        self.crs_findings = [*map(Finding.from_json, findings)]
        self.crs = next(iter(self.layer_crs.values()), None)
        # What is wrong with the file as a whole. `read` adds the rows that belong to no feeder.
        self.findings: list[Finding] = list(self.crs_findings)

    def __enter__(self) -> Source:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._scratch:
            self._scratch.pop().cleanup()

    @cached_property
    def layers(self) -> dict[str, SourceLayer]:
        with self.quietly():
            self._datasets = find_datasets(self.path, self._new_folder)
            return find_layers(self.path, self._datasets)

    def _described(self) -> tuple[object, ...]:
        with self.quietly():
            systems, findings = layer_systems(self.layers)
            findings += layers_left_out(self._datasets)
        rows = {name: max(int(found.stored.rows), 0) for name, found in self.layers.items()}
        return systems, [*map(asdict, findings)], rows

    @property
    def names(self) -> FeederNames:
        return self._survey[0]

    @property
    def substation_codes(self) -> dict[str, str | None]:
        """By feeder."""
        return dict(zip(self._survey[1]["feeder"], self._survey[1]["substation"], strict=True))

    def feeders(self) -> pd.DataFrame:
        """Each feeder that CTMT or SSDMT names, in order of id, with its name, substation and size."""
        transformers = self.cache.remembered("transformers", self._transformer_counts)
        return self._survey[1].assign(transformers=transformers).sort_values("feeder", ignore_index=True)

    def _transformer_counts(self) -> list[int]:
        counts = np.zeros(len(self.names.ids), dtype=np.int64)
        for batch in self.batches("UNTRMT", "CTMT"):
            codes, values = distinct(batch["CTMT"])
            numbers = np.array([self.names.number(value) for value in clean(values, "key")])[codes]
            counts += np.bincount(numbers[numbers != NO_FEEDER], minlength=len(counts))
        return counts.tolist()

    def select(self, feeders: Iterable[str] = (), substations: Iterable[str] = ()) -> list[str]:
        """The ids of these feeders and of those of these substations, in order; all, if none is named."""
        listed = self._survey[1]
        chosen = {self._feeder_id(name) for name in _each(feeders)}
        for name in _each(substations):
            known = FeederNames(listed["substation"].dropna())
            if (number := known.number(name)) == NO_FEEDER:
                raise refusals.UNKNOWN_SUBSTATION(path=self.path, name=name, hint=near_name(name, known.ids))
            chosen.update(listed["feeder"][listed["substation"] == known.ids[number]])
        return sorted(chosen or listed["feeder"])

    def read(self, feeder_ids: Iterable[str] | None = None) -> Iterator[FeederTables]:
        """The tables of these feeders, or of all, one feeder at a time from one pass over the file."""
        ids = self.select() if feeder_ids is None else [self._feeder_id(name) for name in _each(feeder_ids)]
        with tempfile.TemporaryDirectory(prefix="bdgdflow-", ignore_cleanup_errors=True) as folder:
            split = self.split(ids, Path(folder))
            self.findings = split.findings
            for feeder_id in ids:
                yield split.tables(feeder_id)

    def keep(self, progress: Callable[[int, int], None] | None = None) -> None:
        """Put every feeder's rows in the cache, as one question is usually followed by others."""
        split_all = partial(split_source, self, [*self.names.ids, kept.STRAYS], progress=progress)
        kept.keep(self.cache, sum(self.row_counts.values()), split_all)

    def split(
        self,
        feeder_ids: Sequence[str],
        folder: Path,
        *,
        every_column: bool = True,
        substations: Substations | None = None,
        **reading: Any,
    ) -> Split:
        """As `split_source`, but from the cache if the rows are kept there."""
        try:
            if manifest := kept.restored(self.cache, list(dict.fromkeys(feeder_ids)), folder):
                return completed(folder, manifest, every_column, substations)
        except OSError as error:
            raise refusals.unwritable(folder, error) from error
        return split_source(
            self, feeder_ids, folder, every_column=every_column, substations=substations, **reading
        )

    def around(
        self, names: Iterable[str] = (), areas: Collection[Any] = (), feeders: Collection[str] = ()
    ) -> kept.Batches:
        """As `batches`, for text and geometry. It may leave out all feeders but these `feeders`, those with
        one of these ids or PACs, and those that cross these areas."""
        return kept.around(self.cache, names, areas, feeders) or self.batches

    def _new_folder(self) -> Path:
        self._scratch.append(tempfile.TemporaryDirectory(prefix="bdgdflow-", ignore_cleanup_errors=True))
        return Path(self._scratch[-1].name)

    def batches(self, layer: str, *columns: str) -> Iterator[Batch]:
        if layer in self.layers:
            with self.quietly():
                yield from self.layers[layer].batches(columns)

    def _feeder_id(self, name: str) -> str:
        names, listed = self._survey
        if (number := names.number(name)) != NO_FEEDER:
            return names.ids[number]
        called_so = listed["feeder"][[str(title).casefold() == name.casefold() for title in listed["name"]]]
        hint = near_name(name, names.ids)
        if len(called_so):
            hint = Text('That is the name of "{id}". ').format(id=called_so.iloc[0])
        raise refusals.UNKNOWN_FEEDER(path=self.path, name=name, hint=hint)

    @cached_property
    def _survey(self) -> tuple[FeederNames, pd.DataFrame]:
        listed, sizes = self.cache.remembered("feeders", self._surveyed)
        return FeederNames(listed["feeder"]), pd.DataFrame(listed, dtype=object).assign(**sizes)

    def _surveyed(self) -> tuple[object, object]:
        """The feeders, numbered as they appear, from CTMT and three columns of SSDMT."""
        names = FeederNames()
        titles: dict[int, str | None] = {}
        substations: dict[int, str | None] = {}
        for batch in self.batches("CTMT", "COD_ID", "NOME", "SUB"):
            columns = (
                text_column(batch, "COD_ID"),
                text_column(batch, "NOME", "text"),
                text_column(batch, "SUB"),
            )
            for feeder_id, title, substation in zip(*columns, strict=True):
                if feeder_id is not None:
                    titles.setdefault(names.add(feeder_id), title)
                    substations.setdefault(names.add(feeder_id), substation)
        sizes: dict[int, np.ndarray] = {}
        for batch in self.batches("SSDMT", "CTMT", "SUB", "COMP"):
            codes, values = distinct(batch["CTMT"])
            length_km = np.bincount(codes, np.nan_to_num(number_column(batch, "COMP")) / 1000)
            named = text_column(batch, "SUB")
            ids = clean(values, "key")
            for code, row, count in zip(
                *np.unique(codes, return_index=True, return_counts=True), strict=True
            ):
                if (feeder_id := ids[code]) is not None:
                    number = names.number(feeder_id)
                    number = names.add(feeder_id) if number == NO_FEEDER else number
                    sizes[number] = sizes.get(number, 0) + np.array([count, length_km[code]])
                    substations[number] = substations.get(number) or named[row]
        if not names.ids:
            raise refusals.NO_FEEDERS(path=self.path)
        numbers = range(len(names.ids))
        segments, mv_km = np.array([sizes.get(number, (0, 0.0)) for number in numbers]).T
        listed = {
            "feeder": names.ids,
            "name": [titles.get(number) for number in numbers],
            "substation": [substations.get(number) for number in numbers],
        }
        return listed, {"mv_segments": segments.astype(int).tolist(), "mv_km": mv_km.tolist()}


def open_source(path: str | Path) -> Source:
    """Raises InputError unless `path` is a local file or folder with the layers and columns of a BDGD."""
    return Source(path)


def _each(names: Iterable[str]) -> list[str]:
    return [str(name).strip() for name in ([names] if isinstance(names, str) else names)]
