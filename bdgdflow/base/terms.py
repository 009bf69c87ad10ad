"""The prices, horizon and growth of a run, from its settings and the user's table of prices."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis.works.check import Check
from analysis.works.prices import ASSUMED, BySize, Prices
from analysis.works.terms import Terms
from bdgd_ingest.readings import read_once
from bdgd_ingest.refusals import at_line
from bdgd_ingest.user_tables import fold, read_table
from network.common.errors import InputError, near_name
from network.common.text import Text

_PORTUGUESE = {
    "mv_line": "rede_mt",
    "mv_line_single_phase": "rede_mt_monofasica",
    "mv_reconductoring": "recondutoramento_mt",
    "mv_added_phases": "adicao_de_fases_mt",
    "lv_line": "rede_bt",
    "line_removal": "retirada_de_rede",
    "transformer": "transformador",
    "transformer_single_phase": "transformador_monofasico",
    "transformer_move": "remanejamento_de_transformador",
    "transformer_post": "posto_de_transformacao",
    "regulator": "regulador",
    "regulator_move": "remanejamento_de_regulador",
    "capacitor_bank": "banco_de_capacitores",
    "capacitor_kvar": "kvar_de_capacitor",
    "capacitor_switching": "automacao_de_capacitor",
    "recloser": "religador",
    "fuse": "chave_fusivel",
    "switch": "chave_faca",
    "remote_control": "telecomando",
    "link": "elo",
    "phase_move": "troca_de_fase",
    "service_upgrade": "aumento_de_fases",
    "tap": "tape",
    "setting": "ajuste",
    "switch_operation": "manobra",
    "removal": "retirada",
}
_ITEMS = {name: item for item in ASSUMED for name in (item, _PORTUGUESE.get(item, item))}
_HEADINGS = {
    "size": ("tamanho", "capacidade", "potência"),
    "price": ("preço", "custo", "valor", "cost", "price (R$)", "preço (R$)", "custo (R$)", "valor (R$)"),
}
_LEAST_SHARE = 0.01  # of the assumed price. Below it, the table is in thousands or a separator was misread

_NO_ITEM = Text('{place}: there is no priced item "{item}".')
_NO_PRICE = Text("{place}: the price of {item} is missing, or it or the size is negative.")
_TWICE = Text("{place}: {item} already has another price for that size, or one for every size.")
_TOO_LOW = Text("{place}: R$ {price:g} is too low a price for {item}, which usually costs R$ {usual:,.0f}.")


def terms_of(groups: Mapping[str, Any]) -> Terms:
    """A study's settings group may have `on_terms`, for its own names of a price or of the growth."""
    settings = groups["prices"]
    prices = Prices(settings, read_prices(settings.table) if settings.table else {})
    check = Check(groups["flow"], groups["voltage"], groups["plants"], groups["year"].tolerance_pu)
    terms = Terms(prices, groups["works"].horizon_years, groups["growth"], check)
    for group in groups.values():
        if hasattr(group, "on_terms"):
            terms = group.on_terms(terms)
    return terms


@read_once
def read_prices(path: str) -> dict[str, BySize]:
    table = read_table(
        path, {"item": "text", "size": "number", "price": "number"}, ("item", "price"), _HEADINGS
    )
    items = {fold(name): item for name, item in _ITEMS.items()}
    given: dict[str, dict[float | None, float]] = {}
    for line, name, size, price in table.itertuples():
        said = {"place": at_line(Path(path), line), "item": name or "", "price": price}
        if not (item := items.get(fold(name))):
            remedy = Text("{near}Choose from: {known}.")
            known = Text.verbatim(", ".join(_PORTUGUESE.values()), ", ".join(ASSUMED))
            raise InputError(
                _NO_ITEM.format(**said), remedy.format(near=near_name(name or "", _ITEMS), known=known)
            )
        if not price >= 0 or size < 0:
            raise InputError(_NO_PRICE.format(**said), Text("Correct the row, or delete it."))
        size = None if math.isnan(size) else size
        if 0 < price < _LEAST_SHARE * (usual := Prices().of(item, size or 0)):
            remedy = Text("Give whole reais, with no separator of thousands, or 0 for what costs nothing.")
            raise InputError(_TOO_LOW.format(**said, usual=usual), remedy)
        by_size = given.setdefault(item, {})
        if by_size.setdefault(size, price) != price or (None in by_size and len(by_size) > 1):
            raise InputError(_TWICE.format(**said), Text("Correct the row, or delete it."))
    return dict(given)
