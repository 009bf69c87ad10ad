"""The columns of `works`."""

from bdgdflow.output.columns import column
from bdgdflow.output.works import PDD_CLASSES, WORKS
from network.common.text import Text

BY_YEAR, BUDGET = "works_by_year", "works_budget"
OF_THE_WORK = (
    "message",
    "need",
    "kind",
    "cod_id",
    "year",
    "level",
    "pdd_class",
    "cost",
    "cures",
    "present_benefit",
    "work",
)
COLUMNS = {
    "feeders": (
        column("works_cost", "real", "Cost of the works (R$)", 0),
        column("unplanned_violation_count", "integer", "Violations at the horizon, without the plan"),
        column("planned_violation_count", "integer", "Violations at the horizon, with the plan"),
        column("new_violation_count", "integer", "Of those, caused by the plan"),
        column("planned_violations_by_year", "text", "Violations in each year, with the plan"),
        column("planned_loss_mwh", "real", "Losses at the horizon, with the plan (MWh)"),
        column("unfunded_cost", "real", "Works beyond the budget (R$)", 0),
    ),
    "lines": (column("work_year", "integer", "Rebuilt in year"), WORKS.columns["work"]),
    "unsolved": (
        column("cod_id", "text", "Code"),
        column("message", "text", "Message"),
        column("violation_count", "integer", "Violations"),
        column("pac", "text", "Connection point (PAC)"),
        column("node", "integer", "Bus number"),
    ),
    BY_YEAR: (
        WORKS.columns["year"],
        WORKS.columns["level"],
        column("count", "integer", "Works"),
        column("cost", "real", "Total (R$)", 0),
        column("expansion", "real", "Expansion (R$)", 0),
        column("improvement", "real", "Improvement (R$)", 0),
        column("renewal", "real", "Renewal (R$)", 0),
        column("required_cost", "real", "Of the total, required by limits (R$)", 0),
    ),
    BUDGET: (
        column("rank", "integer", "Order of spending"),
        column("funded", "boolean", "Within the budget"),
        *(WORKS.columns[name] for name in OF_THE_WORK),
        column("worth_per_real", "real", "Worth for each real", 2),
        column("total_cost", "real", "Cost so far (R$)", 0),
        column("total_cures", "integer", "Violations ended so far"),
        column("total_benefit", "real", "Benefit so far (R$)", 0),
    ),
}
CLASSES = tuple(PDD_CLASSES)
LAYER_TITLES = {
    "unsolved": Text("What the plan leaves unsolved"),
    BY_YEAR: Text("Works by year and PDD class"),
    BUDGET: Text("What each further real buys"),
}
