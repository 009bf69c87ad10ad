"""One request's study, as rows of the result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.hosting.request import Trial
from analysis.infeed import InfeedSettings
from analysis.replacement.settings import ReplacementSettings
from bdgd_ingest.settings import LoadSettings
from bdgdflow.studies.connection import effects, wording
from bdgdflow.studies.connection.effects import Row
from bdgdflow.studies.connection.grid import Grid
from bdgdflow.studies.connection.options import options_elsewhere, options_in_place, schedule_kw
from bdgdflow.studies.connection.works import works
from bdgdflow.studies.faults import infeed_assumptions
from bdgdflow.studies.hosting.assumptions import assumptions
from bdgdflow.studies.hosting.gathering import SUBSTATION
from bdgdflow.studies.hosting.naming import HOUR_NAMES
from bdgdflow.studies.hosting.placing import Site, in_degrees
from bdgdflow.studies.hosting.requests import Request
from network import phases
from network.arrays import IntArray
from network.calendar import Hour
from network.common.findings import Assumption, short_id
from network.common.text import Text, joined

_WHAT = {
    "plant": Text("The plant of {kw:,g} kW at {level} bus {pac}"),
    "load": Text("The load of {kw:,g} kW at {level} bus {pac}"),
}
_FITS = Text("{what} fits.")
_DOES_NOT_FIT = Text("{what} does not fit as asked.")


@dataclass(frozen=True, eq=False)
class Answer:
    site: Site
    path: IntArray
    layers: dict[str, list[Row]]
    assumptions: list[Assumption]

    @property
    def row(self) -> Row:
        return self.layers["requests"][0]


def answer(grid: Grid, request: Request, site: Site, near: Sequence[str]) -> Answer:
    trial = grid.trial(request, site)
    if trial is None:
        cause = Text(
            "The circuit of transformer {transformer} has no load flow solution even without the request."
        )
        remedy = Text("Check its energies, conductors and rating in the BDGD.")
        raise request.refusal(cause.format(transformer=site.transformer), remedy)
    infeed, feeder = effects.infeeds(trial, grid.settings), site.feeder
    flow_at, hours = _hours(trial)
    layers = {
        "requests": [
            _described(grid, request, site, trial) | _verdict(request, site, trial) | {"flow_at": flow_at}
        ],
        "request_checks": list(effects.checks(trial, infeed)),
        "request_devices": list(effects.devices(trial, infeed)),
        "request_works": works(trial, grid.settings.group(ReplacementSettings)),
        "request_hours": hours,
    }
    power_factor, signed = grid.settings.group(LoadSettings).power_factor, len(grid.signed(feeder, request))
    assumed = [
        *assumptions(feeder, [request.kind], grid.rules, grid.plants, power_factor, signed),
        *infeed_assumptions(infeed[0], grid.settings.group(InfeedSettings)),
    ]
    if "substation" in trial.places:
        together = ", ".join(sorted(each.name for each in (feeder, *grid.on_same_transformer(feeder))))
        assumed.append(
            Assumption("substation_reverse", SUBSTATION.format(feeders=together), "hosting.reverse_at")
        )
    path, fits = trial.path, trial.passes
    found = [] if fits else options_in_place(grid, request, site, trial)
    del trial  # its year makes room for those of the other places
    found[1:1] = [] if fits else options_elsewhere(grid, request, site, near)
    layers["request_options"] = [vars(each) for each in found]
    layers = {name: [row | {"request": request.id} for row in rows] for name, rows in layers.items()}
    return Answer(site, path, layers, assumed)


def _described(grid: Grid, request: Request, site: Site, trial: Trial) -> Row:
    feeder, at = site.feeder, [site.node]
    (latitude,), (longitude,) = in_degrees(feeder.x[at], feeder.y[at], feeder.crs)
    on_circuit = feeder.circuit == feeder.circuit[site.node]
    return {
        "node": site.node,
        "filed": request.filed and request.filed.date().isoformat(),
        "kind": request.kind,
        "kw": request.kw,
        "pac": site.pac,
        "level": site.level,
        "phases": phases.NAMES[trial.connection.phases],
        "transformer": site.transformer,
        "transformer_consumers": feeder.load_count("consumer")[on_circuit].sum()
        if site.transformer
        else None,
        "distance_m": site.distance_m,
        "latitude": latitude,
        "longitude": longitude,
        "earlier_kw": sum(each.kw for each in (*grid.signed(feeder, request), *grid.granted(feeder, request)))
        or None,
    }


def _verdict(request: Request, site: Site, trial: Trial) -> Row:
    what = _WHAT[request.kind].format(
        kw=request.kw, pac=short_id(site.pac), level=Text("MV") if site.level == "MV" else Text("LV")
    )
    row: Row = {"verdict": "passes", "message": _FITS.format(what=what)}
    reversal = next((each for each in trial.breaches if each.limit == "reverse"), None)
    if trial.places:
        row["no_reversal_kw"] = wording.rounded_down(
            reversal.largest_kw if reversal else trial.largest_kw("reverse")
        )
    if reversal:
        row |= {"reverse_kw": -reversal.after, "reverse_h": reversal.hours_h}
    if trial.passes:
        tolerated = wording.tolerated_said(trial)
        return row | ({"reasons": joined(*tolerated, separator="\n")} if tolerated else {})
    first = trial.breaches[0]
    return row | {
        "verdict": "fails",
        "message": joined(
            _DOES_NOT_FIT.format(what=what),
            wording.short_reason(trial, first),
            *wording.overloaded_already(trial, first),
            wording.room_said(trial),
        ),
        "reasons": joined(*_reasons(trial), separator="\n"),
        "limit": first.limit,
        "limits": ",".join(each.limit for each in trial.breaches),
        **dict(
            zip(
                ("place", "element"),
                wording.place_of(trial, first.limit, first.node, first.place),
                strict=True,
            )
        ),
        "at": HOUR_NAMES[first.position],
        "largest_kw": wording.largest_kw(trial),
    }


def _reasons(trial: Trial) -> Iterator[Text]:
    for breach in trial.breaches:
        said = [wording.short_reason(trial, breach)]
        if breach.limit == "voltage" or not np.isnan(breach.after):
            said.append(wording.figures_of(breach))
        if breach.limit == "reverse" and breach.before < 0:
            said.append(Text("Without the plant it is {kw:,.1f} kW already.").format(kw=-breach.before))
        said += wording.overloaded_already(trial, breach)
        if trial.is_within_allowance(breach):
            said.append(Text("Earlier requests have used the allowance."))
        if np.isfinite(regulated_pu := trial.regulated_pu(breach)):
            said.append(Text("If the regulators change taps, it is {pu:.3f} pu.").format(pu=regulated_pu))
        alone = Text("This limit alone allows {kw:,.1f} kW.").format(
            kw=wording.rounded_down(breach.largest_kw)
        )
        yield joined(*said, *([alone] if trial.breaches[1:] else []))


def _hours(trial: Trial) -> tuple[Text, list[Row]]:
    """The flow at the nearest place that reverses, else at the transformer, else at the head."""
    base, at = trial.base, trial.connection.node
    if trial.places:
        row = int(trial.passed[: len(trial.places)].any(axis=1).argmax())
        place = wording.place_of(trial, "reverse", int(trial.node[row]), trial.places[row])
        before_kw, after_kw = trial.before[row], trial.after[row]
    else:
        node = np.maximum(base.feeder.circuit[[at]], 0)
        place = wording.place_of(trial, "reverse", int(node[0]))
        before_kw, after_kw = (
            base.states.delivered_kw(node)[0],
            trial.path_after_kw[np.searchsorted(trial.path, node[0])],
        )
    positions = base.states.positions
    is_capped = trial.connection.use.kind == "plant" and not trial.passes
    cap_kw = schedule_kw(trial)[positions] if is_capped else np.full(len(positions), np.nan)
    return wording.place_said(*place), [
        Hour.at(positions[hour])._asdict()
        | {
            "kw": trial.connection.kw * base.shape[hour],
            "before_kw": before_kw[hour],
            "after_kw": after_kw[hour],
            "cap_kw": cap_kw[hour],
        }
        for hour in np.argsort(positions)
    ]
