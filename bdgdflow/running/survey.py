"""A first look at one feeder, for the studies that settle something among all feeders before they run."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bdgd_ingest.schema import FeederTables
from bdgd_ingest.ties.index import TieIndex
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.base.study import StudyContext
from bdgdflow.running.advice import SolvedOnDemand
from bdgdflow.running.modelling import Modeller
from network.common.errors import InputError
from network.feeder import Feeder
from network.mapped import MappedFeeder
from network.substations import Supply
from network.ties import Neighbours

_Case = Callable[[bool], tuple[MappedFeeder, Neighbours | None, Supply | None]]  # as filed, or as given


def survey_feeder(
    name: str, spec: RunSpec, read: Callable[[str], FeederTables], ties: TieIndex | None, modeller: Modeller
) -> dict[str, Any]:
    """By study, what its survey saw."""

    def case(as_filed: bool) -> tuple[MappedFeeder, Neighbours | None, Supply | None]:
        if as_filed:
            network = modeller.as_filed().network(read, ties and ties.as_filed())
        else:
            network = modeller.network(read, ties)
        around = network.neighbours(name) if spec.uses_neighbours else None
        return network.feeder(name), around, network.supply(name)

    return _seen(name, spec, case)


def surveyed_alone(feeder: Feeder, spec: RunSpec, modeller: Modeller) -> RunSpec:
    """For the run of one feeder that is already built."""

    def case(as_filed: bool) -> tuple[MappedFeeder, None, None]:
        return (modeller.as_filed() if as_filed else modeller).ready(feeder), None, None

    return spec.settled({feeder.name: _seen(feeder.name, spec, case)})


def _seen(name: str, spec: RunSpec, case: _Case) -> dict[str, Any]:
    seen = {}
    for study, survey in spec.surveys.items():
        try:
            feeder, neighbours, supply = case(survey.as_filed)
            solved = SolvedOnDemand({each.name: each for each in spec.studies})
            groups = spec.settings.groups
            solved.context = StudyContext(feeder, groups, spec.language, solved, feeder.declared, neighbours)
            seen[study] = survey.look(replace(solved.context, edits=spec.edits, substations=supply))
        except InputError:
            raise
        except Exception:  # the feeder's own run meets the same fault, and reports it
            logging.getLogger(__name__).warning("No survey of %s for %s", name, study, exc_info=True)
    return seen
