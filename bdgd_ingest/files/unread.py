"""The electrical layers that a file holds and no study reads."""

from __future__ import annotations

from collections.abc import Sequence

from bdgd_ingest.files.locate import Dataset
from bdgd_ingest.files.stored import describe, layer_names
from bdgd_ingest.schema import Layer
from network.common.findings import Finding, Rule
from network.common.text import Text

_HIGH_VOLTAGE = ("SSDAT", "UNSEAT", "UNREAT", "UNCRAT", "UCAT", "UGAT")

LAYERS_LEFT_OUT = Rule(
    "layers_left_out",
    "info",
    Text(
        "The file has rows of the high-voltage network ({names}). They were left out, as each study starts "
        "at the feeder head."
    ),
)


def layers_left_out(datasets: Sequence[Dataset]) -> list[Finding]:
    present = {
        known
        for dataset in datasets
        for name in layer_names(dataset)
        if (known := name.upper().removesuffix("_TAB")) in _HIGH_VOLTAGE
        and describe(dataset, name, Layer(known, {})).rows
    }
    return [LAYERS_LEFT_OUT.found(names=", ".join(sorted(present)))] if present else []
