"""`fault_probability`: tables of a meshed network in, distributions out."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd

from analysis.faults import FaultSettings
from analysis.probability.distributions import Distributions
from analysis.probability.meshed import MeshedStudy
from analysis.probability.settings import BOVOLATO_PREFAULT_PU, ProbabilitySettings, fault_assumptions
from bdgd_ingest.readings import Reading, gathered, unused_parts
from bdgdflow.common.language import checked_language, system_language
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from bdgdflow.settings.load import Overrides, SettingsSource
from bdgdflow.studies import load_settings
from bdgdflow.studies.probability.tables.named import NamedNetwork, network_of_feeder, read_network
from network.common.errors import InputError, near_name
from network.common.findings import Assumption
from network.common.text import Text
from network.feeder import Feeder

_SHEET_ROWS = 2**20  # Excel's limit, with the heading
_NETWORK_READ = Text(
    "Method {method}, loads neglected. Read: buses {buses}, lines {lines}, sources {sources}, couplings "
    "{couplings}, states {states}."
)
_PREFAULT = Text("Sources with no voltage given stand at {pu:g} pu before the fault.")


@dataclass(frozen=True)
class FaultProbability:
    """The tables that `fault_probability` returns, and the sheets that it writes."""

    statistics: pd.DataFrame
    distribution: pd.DataFrame
    breakers: pd.DataFrame
    assumptions: pd.DataFrame


def fault_probability(
    tables: str | os.PathLike[str] | Feeder,
    output: str | os.PathLike[str] | None = None,
    *,
    watch: str | Iterable[str] = (),
    settings: SettingsSource = None,
    overrides: Overrides = (),
    language: str | None = None,
    overwrite: bool = False,
) -> FaultProbability:
    """Distributions of fault current in a meshed network, given as a folder of tables or an .xlsx workbook.

    A Feeder may stand for the tables: its MV lines then go through the same general engine.
    `watch` names lines whose current is also wanted for faults on other lines. `output` is an .xlsx file.
    """
    language = checked_language(language) if language else system_language()
    loaded = load_settings(settings, overrides)
    chosen = loaded.group(ProbabilitySettings)
    if output is not None:
        check_target(Path(output), overwrite, None if isinstance(tables, Feeder) else Path(tables), ".xlsx")
    readings: list[Reading] = []
    if isinstance(tables, Feeder):
        prefault_pu = chosen.prefault_pu or loaded.group(FaultSettings).prefault_pu
        named = network_of_feeder(tables, prefault_pu)
    else:
        prefault_pu = chosen.prefault_pu or BOVOLATO_PREFAULT_PU
        with gathered() as readings:
            named = read_network(Path(tables), prefault_pu)
    watched = [
        _line_number(named, name) for name in dict.fromkeys([watch] if isinstance(watch, str) else watch)
    ]

    study = MeshedStudy(named.network, chosen, named.states)
    ends = pd.DataFrame(
        [
            (line, named.buses[bus])
            for line, pair in zip(named.lines, named.network.ends, strict=True)
            for bus in pair
        ],
        columns=["line", "bus"],
    )
    end_names = (ends["line"] + " @ " + ends["bus"]).tolist()
    through = [
        part
        for line in watched
        for part in study.watch(line, named.lines[line], end_names[2 * line : 2 * line + 2])
    ]
    at_ends, chances = study.line_ends(end_names, named.breakers)
    found = Distributions.join([study.faults().overall("network"), at_ends, *through])
    assumptions = [
        _network_read(named, chosen),
        *(Assumption(note.code, note.message) for note in unused_parts(readings)),
        Assumption("prefault", _PREFAULT.format(pu=prefault_pu), "probability.prefault_pu"),
        *fault_assumptions(chosen),
    ]
    result = FaultProbability(
        statistics=found.statistics.rename(columns={"cod_id": "name"}),
        distribution=found.histograms.rename(columns={"cod_id": "name"}),
        breakers=ends.join(chances, how="inner").reset_index(drop=True),
        assumptions=pd.DataFrame(
            [(each.code, each.message.say(language), each.setting) for each in assumptions],
            columns=["code", "message", "setting"],
        ),
    )
    if output is not None:
        _write(result, Path(output))
    return result


def _line_number(named: NamedNetwork, name: str) -> int:
    if str(name) not in named.lines:
        raise InputError(
            Text('There is no line "{name}" to watch.').format(name=name),
            Text("{near}Use a name from the table of lines.").format(near=near_name(str(name), named.lines)),
        )
    return named.lines.index(str(name))


def _network_read(named: NamedNetwork, settings: ProbabilitySettings) -> Assumption:
    message = _NETWORK_READ.format(
        method=settings.method,
        buses=len(named.buses),
        lines=len(named.lines),
        sources=len(named.network.source_bus),
        couplings=named.network.mutual_ohm.nnz // 2,
        states=len(named.states) or 1,
    )
    return Assumption("network_read", message, "probability.method")


def _write(result: FaultProbability, output: Path) -> None:
    from bdgdflow.report.spreadsheet import write_workbook  # its package loads matplotlib

    if len(result.distribution) >= _SHEET_ROWS:
        raise InputError(
            Text("The histograms do not fit in a sheet of {path}.").format(path=output),
            Text("Use fewer bins (probability.bins)."),
        )
    with replacing(output) as draft, explaining_storage_faults(output):
        write_workbook(draft, [(table.name, getattr(result, table.name)) for table in fields(result)])
