"""The columns and the map of `replacement`."""

from bdgdflow.output.columns import column
from bdgdflow.output.styles import BAD, FAIR, GOOD, LayerStyle, Shape, Swatch, View
from bdgdflow.studies.flow.columns import overload_tone
from network.common.text import Text

ACTIONS = {
    "balance": Text("move phases"),
    "swap": Text("swap"),
    "replace": Text("replace"),
    "split": Text("split the circuit"),
    "notify": Text("tell the owner"),
    "review": Text("review"),
}
_RECOMMENDED = column("recommended_kva", "real", "Recommended rating (kVA)")
COLUMNS = {
    "feeders": (
        column("replace_count", "integer", "Transformers to replace"),
        column("swap_count", "integer", "Transformers to swap"),
        column("balance_count", "integer", "Circuits that need phase moves alone"),
    ),
    "transformers": (_RECOMMENDED,),
    "transformer_plan": (
        column("rank", "integer", "Rank (1 = worst)"),
        column("cod_id", "text", "Code"),
        column("action", "text", "Action", labels=ACTIONS),
        column("message", "text", "Message"),
        column("rating_kva", "real", "Rating (kVA)"),
        _RECOMMENDED,
        column("swap_with", "text", "Swap with"),
        column("year_loading_pct", "real", "Highest loading of the year (%)", 0, tone=overload_tone),
        column("winding_loading_pct", "real", "Most loaded winding (%)", 0, tone=overload_tone),
        column("overloaded_h", "real", "Overloaded (h a year)"),
        column("after_loading_pct", "real", "Loading after (%)", 0, tone=overload_tone),
        column("after_winding_loading_pct", "real", "Most loaded winding after (%)", 0, tone=overload_tone),
        column("swap_loading_pct", "real", "Loading of the other, after the swap (%)", 0, tone=overload_tone),
        column("v_min_pu", "real", "Lowest voltage (pu)"),
        column("after_v_min_pu", "real", "Lowest voltage after (pu)"),
        column("priority", "real", "Priority"),
        column("node", "integer", "Bus number"),
    ),
    "phase_moves": (
        column("transformer", "text", "Transformer"),
        column("cod_id", "text", "Code"),
        column("pac", "text", "Connection point (PAC)"),
        column("phases", "text", "Phases"),
        column("recommended_phases", "text", "Recommended phases"),
        column("node", "integer", "Bus number"),
    ),
}
_LOOKS: dict[str, tuple[str, Shape]] = {
    "balance": (FAIR, "circle"),
    "swap": (GOOD, "diamond"),
    "replace": (BAD, "triangle"),
    "split": ("#5e0b3c", "star"),
    "notify": ("#80868b", "square"),
    "review": ("#1a1a1a", "hexagon"),
}
VIEW = View(
    "transformer_plan",
    Text("Transformers: what to do"),
    (
        LayerStyle(
            "transformer_plan",
            Text("Action"),
            "action",
            tuple(
                Swatch(ACTIONS[code], color, (code,), size=1.3, shape=shape)
                for code, (color, shape) in _LOOKS.items()
            ),
            other=None,
            tip=("rank", "message"),
            label="cod_id",
        ),
    ),
)
