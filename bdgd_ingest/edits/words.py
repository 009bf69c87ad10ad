"""What a table of edits may call its columns and its actions."""

from collections.abc import Mapping

from bdgd_ingest.user_tables import spellings_of
from network.edit import ACTIONS, Amount


def _spellings(names: dict[str, str]) -> dict[str, str]:
    return spellings_of({name: others.split(", ") if others else () for name, others in names.items()})


HEADINGS = _spellings(
    {
        "action": "ação, edição, alteração",
        "cod_id": "código, code, elemento, element",
        "pac": "pac_1, barra, bus, de, from, Ponto de conexão (PAC), Connection point (PAC)",
        "pac_2": "barra_2, bus_2, para, até, to",
        "value": "valor",
        "length_m": "length, comprimento_m, comprimento, comp, extensão_m",
        "feeder": "alimentador, ctmt, circuito",
        "layer": "camada, Camada da BDGD, BDGD layer, nível, level",
        "phases": "fases, fas_con",
        "year": "ano",
        "work": "obra",
        "step": "etapa, passo",
        "schedule": "horário",
        "rated_a": "corrente nominal, corrente_a, Corrente nominal (A), Rated current (A)",
        "drawing": "desenho, Desenho (WKT), Drawing (WKT)",
    }
)
# A result's `edits` layer has these too. They say nothing that an edit needs.
PASSED_OVER = _spellings(
    {
        "fid": "",
        "advised": "Recomendada",
        "applied": "Aplicada",
        "message": "Mensagem",
        "geometry": "",
        "latitude": "X",
        "longitude": "Y",
    }
)
ACTION_WORDS = {
    "conductor": "condutor, cabo, recondutorar, recondutoramento, trocar condutor",
    "phases": "fases, fase, trocar fases",
    "transformer": "transformador, trafo, trocar transformador",
    "tap": "tape, derivação",
    "link": "elo, elo fusível, fuse link",
    "relay": "ajustes",
    "open": "abrir",
    "close": "fechar",
    "remove": "remover, retirar",
    "in_series": "em série, ligar em série",
    "remote": "telecomando, telecomandar, remote control",
    "source_voltage": "tensão da fonte, tensão fonte, tensão de saída",
    "regulator_target": "ajuste do regulador, ajuste regulador, tensão do regulador",
    "new_span": "novo trecho, novo vão",
    "new_regulator": "novo regulador",
    "new_recloser": "novo religador",
    "new_fuse": "novo fusível, nova chave fusível",
    "new_switch": "nova chave",
    "new_transformer": "novo transformador, novo trafo",
    "new_capacitor": "novo capacitor, novo banco de capacitores",
    "new_load": "nova carga",
    "new_plant": "nova usina, nova geração",
}
ACTION_NAMES = _spellings(ACTION_WORDS)
# The actions whose value is a number, with its unit.
UNITS = {name: action.value.unit for name, action in ACTIONS.items() if isinstance(action.value, Amount)}
# The columns that only some actions use.
USED_BY = {
    "value": [name for name, action in ACTIONS.items() if action.value],
    "pac_2": ("conductor", "phases", "close", "new_span", "new_transformer"),
    "length_m": ("new_span",),
    "phases": ("phases", "new_span", "new_transformer", "new_capacitor", "new_load", "new_plant"),
    "schedule": ("new_capacitor",),
    "rated_a": ("new_regulator",),
}
LEVELS = _spellings({"MV": "MT, média tensão", "LV": "BT, baixa tensão"})

_SPANS = {"MV": ("SSDMT",), "LV": ("SSDBT", "RAMLIG")}
_SWITCHES = {"MV": ("UNSEMT",), "LV": ("UNSEBT",)}
_TRANSFORMERS = {"MV": ("UNTRMT",)}
_REGULATORS = {"MV": ("UNREMT",), "LV": ("UNREBT",)}
_CAPACITORS = {"MV": ("UNCRMT",), "LV": ("UNCRBT",)}
_LOADS = {"MV": ("UCMT",), "LV": ("UCBT", "PIP")}
_PLANTS = {"MV": ("UGMT",), "LV": ("UGBT",)}
_EVERYTHING = (_SPANS, _SWITCHES, _TRANSFORMERS, _REGULATORS, _CAPACITORS, _LOADS, _PLANTS)
# The kinds of element that each action's `cod_id` may name, and those that it makes at a `pac`.
NAMED: dict[str, tuple[Mapping[str, tuple[str, ...]], ...]] = {
    "conductor": (_SPANS,),
    "phases": (_SPANS, _TRANSFORMERS, _LOADS, _PLANTS),
    **dict.fromkeys(("transformer", "tap"), (_TRANSFORMERS,)),
    "link": (_SWITCHES, _TRANSFORMERS),
    **dict.fromkeys(("open", "close", "new_recloser", "new_fuse", "new_switch"), (_SWITCHES, _SPANS)),
    "remove": _EVERYTHING,
    **dict.fromkeys(("remote", "relay"), (_SWITCHES,)),
    **dict.fromkeys(("regulator_target", "in_series"), (_REGULATORS,)),
    "new_regulator": (_SPANS,),
}
MADE: dict[str, Mapping[str, tuple[str, ...]]] = {
    "new_span": _SPANS,
    "new_transformer": _TRANSFORMERS,
    "new_capacitor": _CAPACITORS,
    "new_load": _LOADS,
    "new_plant": _PLANTS,
}
LEVEL_OF_LAYER = {layer: level for kind in _EVERYTHING for level, layers in kind.items() for layer in layers}


def layers_of(action: str, level: str | None = None) -> list[str]:
    """The BDGD's layers that an action may concern."""
    kinds = NAMED.get(action) or (MADE.get(action, {}),)
    return [
        layer for kind in kinds for own, layers in kind.items() if level in (None, own) for layer in layers
    ]
