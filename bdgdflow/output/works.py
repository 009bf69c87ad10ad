"""The layer `works`: all that the studies advise, in one ranked and priced list."""

from __future__ import annotations

from analysis.works.work import KINDS
from bdgdflow.output.columns import column, tones
from bdgdflow.output.labels import LEVELS
from bdgdflow.output.schema import layer_of
from bdgdflow.output.styles import BAD, FAIR, GOOD, LayerStyle, Swatch, View
from network.common.text import Text

NEEDS = {"limit": Text("required by a limit"), "pays": Text("worth its cost"), "check": Text("check first")}
PDD_CLASSES = {
    "expansion": Text("expansion"),
    "improvement": Text("improvement"),
    "renewal": Text("renewal"),
}
WORKS = layer_of(
    "works",
    Text("Works"),
    "POINT",
    column("rank", "integer", "Rank (1 = first)"),
    column("message", "text", "Message"),
    column("need", "text", "Why", labels=NEEDS, tone=tones("limit", "check")),
    column("kind", "text", "Kind", labels=KINDS),
    column("cod_id", "text", "Code"),
    column("pac", "text", "Connection point (PAC)"),
    column("cost", "real", "Cost (R$)", 0),
    column("present_benefit", "real", "Present value of the benefit (R$)", 0),
    column("cures", "integer", "Violations that it ends"),
    column("relief_year", "real", "Compensation for voltage avoided (R$ a year)", 0),
    column("year", "integer", "Year (0 = as filed)"),
    column("level", "text", "Voltage level", labels=LEVELS),
    column("pdd_class", "text", "Class in the PDD", labels=PDD_CLASSES),
    column("work", "text", "Work"),
    column("requires", "text", "Works that it needs"),
    column("priority", "real", "Priority", 3),
)
WORKS_VIEW = View(
    "works",
    WORKS.title,
    (
        LayerStyle(
            WORKS.name,
            Text("Why"),
            "need",
            (
                Swatch(NEEDS["check"], FAIR, ("check",), shape="square"),
                Swatch(NEEDS["pays"], GOOD, ("pays",), shape="circle"),
                Swatch(NEEDS["limit"], BAD, ("limit",), size=1.2, shape="triangle"),
            ),
            other=None,
            tip=("rank", "message", "present_benefit"),
            label="rank",
            label_where='"rank" <= 20',
        ),
    ),
)
