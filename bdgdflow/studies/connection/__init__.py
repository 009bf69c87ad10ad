"""The study of connection requests. `connect` runs it, so it is not in the table of studies."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bdgdflow.base.study import Study, StudyOutput
from bdgdflow.output.styles import BACKDROP, BAD, GOOD, MAGNITUDE, POOR, LayerStyle, Swatch, View
from bdgdflow.studies.connection.columns import COLUMNS, LAYER_TITLES, VERDICTS
from network.common.text import Text

_MOST_SAID = 10
_VIEW = View(
    "connection",
    Text("Requests"),
    (
        LayerStyle(
            "lines",
            Text("Role in the requests"),
            "role",
            (
                Swatch(Text("supplies a request"), GOOD, ("path",), size=1.5),
                Swatch(Text("to reinforce"), POOR, ("reinforce",), size=2.5),
            ),
            other=Swatch(Text("Other lines"), BACKDROP, size=0.7),
        ),
        LayerStyle(
            "request_works",
            Text("What to reinforce"),
            other=Swatch(Text("to reinforce"), POOR, size=0.8),
            tip=("cod_id", "reason", "after_pct", "needed_a", "needed_kva"),
        ),
        LayerStyle(
            "request_plan",
            LAYER_TITLES["request_plan"],
            other=Swatch(LAYER_TITLES["request_plan"], MAGNITUDE[4], shape="square"),
            tip=("message", "cost"),
        ),
        LayerStyle(
            "requests",
            Text("Verdict"),
            "verdict",
            tuple(
                Swatch(VERDICTS[code], color, (code,), size=2.5, shape="star")
                for code, color in (("passes", GOOD), ("fails", BAD))
            ),
            other=None,
            tip=("request", "message"),
            label="request",
        ),
    ),
)


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    count = int(feeders["request_count"].sum())
    if count > 1:
        yield Text("Requests that do not fit as asked: {failing:,} of {count:,}.").format(
            failing=int(feeders["failing_count"].sum()), count=count
        )
    if count <= _MOST_SAID:
        yield from (
            Text.verbatim(line) for lines in feeders["verdicts"].dropna() for line in lines.split("\n")
        )


STUDY = Study(
    name="connection",
    title=Text("Connection study"),
    run=lambda _: StudyOutput(),
    columns=COLUMNS,
    layer_titles=LAYER_TITLES,
    point_layers=("requests", "request_devices", "request_works", "request_plan"),
    views=(_VIEW,),
    problems=lambda _: (),
    summary=summary,
    stands_alone=True,
)
