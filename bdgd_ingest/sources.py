"""An open BDGD: its feeders, and their tables."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from bdgd_ingest import refusals
from bdgd_ingest.files.cells import Batch, clean, distinct, number_column, text_column
from bdgd_ingest.files.crs import layer_systems
from bdgd_ingest.files.layers import find_layers
from bdgd_ingest.files.locate import find_datasets, local_path
from bdgd_ingest.files.routing import NO_FEEDER, FeederNames
from bdgd_ingest.files.stored import without_gdal_warnings
from bdgd_ingest.files.unread import layers_left_out
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.split import split_source
from network.common.errors import near_name
from network.common.findings import Finding
from network.common.text import Text


class Source:
    """Closing it, or leaving its `with` block, removes whatever had to be unzipped."""

    quietly = staticmethod(without_gdal_warnings)

    def __init__(self, path: str | Path) -> None:
        self.path = local_path(path)
        self._scratch: list[tempfile.TemporaryDirectory[str]] = []
        try:
            with self.quietly():
                datasets = find_datasets(self.path, self._new_folder)
                self.layers = find_layers(self.path, datasets)
                self.layer_crs, self.crs_findings = layer_systems(self.layers)
                self.crs_findings += layers_left_out(datasets)
        except BaseException:
            self.close()
            raise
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

    @property
    def files(self) -> list[Path]:
        """The user's files that the layers come from."""
        return sorted({file for found in self.layers.values() for file in found.stored.dataset.files})

    @property
    def names(self) -> FeederNames:
        return self._survey[0]

    @property
    def substation_codes(self) -> dict[str, str | None]:
        """By feeder."""
        return dict(zip(self._survey[1]["feeder"], self._survey[1]["substation"], strict=True))

    def feeders(self) -> pd.DataFrame:
        """Each feeder that CTMT or SSDMT names, in order of id, with its name, substation and size."""
        names, listed = self._survey
        transformers = np.zeros(len(listed), dtype=np.int64)
        for batch in self.batches("UNTRMT", "CTMT"):
            codes, values = distinct(batch["CTMT"])
            numbers = np.array([names.number(value) for value in clean(values, "key")])[codes]
            transformers += np.bincount(numbers[numbers != NO_FEEDER], minlength=len(listed))
        return listed.assign(transformers=transformers).sort_values("feeder", ignore_index=True)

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
            split = split_source(self, ids, Path(folder))
            self.findings = split.findings
            for feeder_id in ids:
                yield split.tables(feeder_id)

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
        return names, pd.DataFrame(listed, dtype=object).assign(mv_segments=segments.astype(int), mv_km=mv_km)


def open_source(path: str | Path) -> Source:
    """Raises InputError unless `path` is a local file or folder with the layers and columns of a BDGD."""
    return Source(path)


def _each(names: Iterable[str]) -> list[str]:
    return [str(name).strip() for name in ([names] if isinstance(names, str) else names)]
