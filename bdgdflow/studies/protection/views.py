"""Maps of protection: the zones, the audit's verdicts, and what is recommended."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from zlib import crc32

from analysis.protection.devices import Device
from bdgdflow.output.styles import (
    BACKDROP,
    BAD,
    DEVICE_SHAPES,
    FAIR,
    GOOD,
    HEAT,
    NEUTRAL,
    OPEN_DEVICES,
    POOR,
    LayerStyle,
    Swatch,
    View,
)
from bdgdflow.studies.faults.source_level import ESTIMATED_SOURCE
from network.common.text import Text

_INK = "#1f2933"
_IS_RELAY = "\"kind\" IN ('breaker', 'recloser', 'sectionaliser')"
_IN_TREE = '"device" IS NOT NULL'
_PLACE_TIP = ("kind", "backup", "load_a", "consumers", "fault_max_a", "fault_min_a")
_WHY = ("recommended_category", "recommended_spared_interruptions", "recommended_notes")
_TRANSFORMERS = Text("Transformer links")
_ZOOMED_IN = "@map_scale < 25000"
_TRUNK_COLOURS = ("#1b4f9c", "#b3122b", "#0b7a4b", "#6a2c91", "#8a4b08")
_LATERAL_COLOURS = ("#f5a623", "#3cc3e0", "#f06eaa", "#8cc63f", "#a58bf0", "#ff7a52")


def zone_colours(feeder: str, devices: Sequence[Device]) -> list[int]:
    """A colour for each zone that is never its upstream neighbour's: dark for trunks, light for fuses."""
    dark = len(_TRUNK_COLOURS)
    # Feeders from one substation run side by side, so they begin at different colours.
    trunks = cycle([(crc32(feeder.encode(errors="replace")) + step) % dark for step in range(dark)])
    laterals = cycle(range(dark, dark + len(_LATERAL_COLOURS)))
    colours: list[int] = []
    for device in devices:
        above = None if device.above is None else colours[device.above]
        colours.append(next(each for each in (laterals if device.has_link else trunks) if each != above))
    return colours


def _zone_swatches() -> tuple[Swatch, ...]:
    trunk = Text("Zone of a recloser or breaker")
    lateral = Text("Zone of a fuse")
    looks = [(trunk, colour, 1.6) for colour in _TRUNK_COLOURS]
    looks += [(lateral, colour, 1.0) for colour in _LATERAL_COLOURS]
    on_mv = "\"level\" = 'MV'"
    swatches = [
        Swatch(label, colour, values=(code,), where=on_mv, size=size)
        for code, (label, colour, size) in enumerate(looks)
    ]
    return (*swatches[len(_TRUNK_COLOURS) :], *swatches[: len(_TRUNK_COLOURS)])


_ZONES = View(
    "protection_zones",
    Text("Protection zones"),
    (
        LayerStyle(
            "lines",
            Text("One colour for each zone"),
            "zone_colour",
            _zone_swatches(),
            other=Swatch(Text("LV, or no zone"), BACKDROP, size=0.7),
            tip=("zone", "ik3_a", "ik1_min_a"),
        ),
        LayerStyle(
            "devices",
            Text("Kind and state"),
            "kind",
            (
                *(
                    Swatch(label, _INK, kinds, where=_IN_TREE, shape=shape, size=0.85 * size)
                    for label, kinds, shape, size in DEVICE_SHAPES[1:]
                ),
                *OPEN_DEVICES,
            ),
            other=None,
            tip=(*_PLACE_TIP, "zone_km", "installed_setting"),
            label="cod_id",
            label_where=f"{_IS_RELAY} OR {_ZOOMED_IN}",
        ),
    ),
)


def _verdicts(prefix: str, size: float, where: str = "TRUE") -> tuple[Swatch, ...]:
    """Harm comes before the verdict: a pair that fails only at a rare fault is no alarm."""
    harm = f'coalesce("{prefix}excess_interruptions", 0)'

    def slight(code: str, label: Text, color: str, scale: float) -> Swatch:
        return Swatch(label, color, values=(code,), where=f"{where} AND {harm} < 3", size=size * scale)

    some, much = Text("3 to 30 excess interruptions a year"), Text("30 or more excess interruptions a year")
    return (
        slight("not_assessed", Text("Not assessed"), NEUTRAL, 0.85),
        slight("coordinated", Text("Coordinated"), GOOD, 1.0),
        slight("miscoordinated", Text("Miscoordinated, with little harm"), HEAT[0], 0.85),
        slight("out_of_range", Text("Out of range"), "#7b3fb3", 1.0),
        Swatch(some, POOR, where=f"{harm} >= 3 AND {harm} < 30", size=1.2 * size),
        Swatch(much, BAD, where=f"{harm} >= 30", size=1.5 * size),
    )


def _verdict_styles(prefix: str, basis: str) -> tuple[LayerStyle, ...]:
    verdict = (
        f"{prefix}verdict",
        f"{prefix}reason",
        f"{prefix}selective_pct",
        f"{prefix}excess_interruptions",
    )
    return (
        LayerStyle(
            "transformers",
            _TRANSFORMERS,
            verdict[0],
            _verdicts(prefix, 0.7),
            other=None,
            tip=("rating_kva", "backup", f"{basis}_link", *verdict),
        ),
        LayerStyle(
            "devices",
            Text("Fuses and reclosers"),
            verdict[0],
            _verdicts(prefix, 1.15, _IN_TREE),
            other=None,
            tip=(*_PLACE_TIP, f"{basis}_setting", *verdict),
            label=f"{basis}_link",
            label_where=_ZOOMED_IN,
        ),
    )


_AUDIT = View(
    "protection_verdicts",
    Text("Installed protection: verdicts"),
    _verdict_styles("", "installed"),
    caveat=ESTIMATED_SOURCE,
)
_RECOMMENDED_VERDICTS = View(
    "protection_recommended_verdicts",
    Text("Recommended protection: verdicts"),
    _verdict_styles("recommended_", "recommended"),
    caveat=ESTIMATED_SOURCE,
)


def _actions(size: float, *codes: str) -> tuple[Swatch, ...]:
    classes = {
        "keep": (Text("Keep"), NEUTRAL, 0.8),
        "remark": (Text("Consumer's equipment: remark"), HEAT[0], 0.9),
        "fit_link": (Text("Link unknown: check it"), FAIR, 0.9),
        "change_link": (Text("Change the link"), POOR, 1.0),
        "set": (Text("Apply the settings"), GOOD, 1.25),
        "new": (Text("Replace it with the new device"), "#1b7837", 1.25),
        "review": (Text("Nothing keeps every limit: review"), "#5e0b3c", 1.25),
        "recloser": (Text("No link fits: recloser"), BAD, 1.25),
    }
    return tuple(
        Swatch(label, color, values=(code,), size=size * scale)
        for code, (label, color, scale) in classes.items()
        if not codes or code in codes
    )


_ACTIONS = View(
    "protection_actions",
    Text("Recommended protection: what to do"),
    (
        LayerStyle(
            "transformers",
            _TRANSFORMERS,
            "recommended_action",
            _actions(0.75, "keep", "remark", "fit_link", "change_link", "review", "recloser"),
            other=None,
            tip=("rating_kva", "installed_link", "recommended_link", *_WHY),
        ),
        LayerStyle(
            "devices",
            Text("Fuses and reclosers"),
            "recommended_action",
            _actions(1.2),
            other=None,
            tip=("kind", "installed_setting", "recommended_setting", *_WHY),
            label="recommended_link",
            label_where=_ZOOMED_IN,
        ),
        LayerStyle(
            "fuse_places",
            Text("New fuses"),
            other=Swatch(Text("Proposed place"), "#1b7837", shape="star", size=1.7),
            tip=("rank", "link", "spared_consumer_km", "length_km", "consumers", "toward_pac"),
            label="link",
            label_where=_ZOOMED_IN,
        ),
    ),
    caveat=ESTIMATED_SOURCE,
)

VIEWS = (_ZONES, _AUDIT, _ACTIONS, _RECOMMENDED_VERDICTS)
