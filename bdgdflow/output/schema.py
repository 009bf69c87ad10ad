"""The layers and columns of a result. They depend on the studies alone, so every feeder writes the same."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from bdgdflow.studies import study
from bdgdflow.studies.base import Column
from network.text import Text

FORMAT_VERSION = 1
SQL_TYPES = {"text": "TEXT", "integer": "INTEGER", "real": "REAL", "boolean": "BOOLEAN"}

Geometry = Literal["POINT", "MULTILINESTRING", "POLYGON"]


@dataclass(frozen=True)
class Layer:
    name: str
    title: Text
    geometry: Geometry | None
    columns: dict[str, Column]


def column(name: str, kind: Literal["text", "integer", "real", "boolean"], pt: str, en: str) -> Column:
    return Column(name, kind, Text(pt=pt, en=en))


_FEEDER = column("feeder", "text", "Alimentador", "Feeder")
_COD_ID = column("cod_id", "text", "Código", "Code")
_BDGD_LAYER = column("layer", "text", "Camada da BDGD", "BDGD layer")
_LEVEL = column("level", "text", "Nível de tensão", "Voltage level")
_PHASES = column("phases", "text", "Fases", "Phases")
_ENERGIZED = column("energized", "boolean", "Energizado", "Energized")
_MESSAGE = column("message", "text", "Mensagem", "Message")
_RULE = column("code", "text", "Regra", "Rule")
_SEVERITY = column("severity", "text", "Gravidade", "Severity")
_PAC = column("pac", "text", "Ponto de conexão (PAC)", "Connection point (PAC)")
_NODE = column("node", "integer", "Número da barra a jusante", "Far bus number")
_BRANCH = (
    _COD_ID,
    _BDGD_LAYER,
    column("pac_1", "text", "PAC 1", "PAC 1"),
    column("pac_2", "text", "PAC 2", "PAC 2"),
    _NODE,
    _ENERGIZED,
    _LEVEL,
    _PHASES,
)


def _layer(name: str, pt: str, en: str, geometry: Geometry | None, *columns: Column) -> Layer:
    return Layer(name, Text(pt=pt, en=en), geometry, {each.name: each for each in (_FEEDER, *columns)})


_BASE = (
    _layer(
        "feeders",
        "Alimentadores",
        "Feeders",
        "POLYGON",
        column("rank", "integer", "Posição (1 = pior)", "Rank (1 = worst)"),
        column("name", "text", "Nome", "Name"),
        column("substation", "text", "Subestação", "Substation"),
        column("status", "text", "Situação", "Status"),
        _MESSAGE,
        column("failed_studies", "text", "Estudos que falharam", "Studies that failed"),
        column("nominal_kv", "real", "Tensão nominal (kV)", "Nominal voltage (kV)"),
        column("bus_count", "integer", "Barras", "Buses"),
        column("energized_bus_count", "integer", "Barras energizadas", "Energized buses"),
        column("mv_km", "real", "Rede de MT (km)", "MV lines (km)"),
        column("lv_km", "real", "Rede de BT e ramais (km)", "LV lines and drops (km)"),
        column("transformer_count", "integer", "Transformadores", "Transformers"),
        column("load_reached_pct", "real", "Carga alcançada (%)", "Load reached (%)"),
        column("error_count", "integer", "Erros", "Errors"),
        column("warning_count", "integer", "Avisos", "Warnings"),
    ),
    _layer(
        "buses",
        "Barras",
        "Buses",
        "POINT",
        _PAC,
        column("number", "integer", "Número", "Number"),
        column("parent", "integer", "Número da barra a montante", "Parent bus number"),
        column(
            "subtree_end",
            "integer",
            "Primeiro número após as barras a jusante",
            "First number past its subtree",
        ),
        _LEVEL,
        _PHASES,
        _ENERGIZED,
        column("base_v", "real", "Tensão nominal fase-neutro (V)", "Nominal voltage to neutral (V)"),
        column("distance_km", "real", "Distância da subestação (km)", "Distance from the substation (km)"),
    ),
    _layer(
        "lines",
        "Trechos",
        "Lines",
        "MULTILINESTRING",
        *_BRANCH,
        column("length_km", "real", "Comprimento (km)", "Length (km)"),
        column("rating_a", "real", "Corrente nominal (A)", "Rated current (A)"),
    ),
    _layer(
        "transformers",
        "Transformadores",
        "Transformers",
        "POINT",
        *_BRANCH,
        column("rating_kva", "real", "Potência nominal (kVA)", "Rating (kVA)"),
    ),
    _layer(
        "devices",
        "Chaves e proteções",
        "Switches and protective devices",
        "POINT",
        *_BRANCH,
        column("kind", "text", "Tipo", "Kind"),
        column("closed", "boolean", "Fechado", "Closed"),
    ),
    _layer("regulators", "Reguladores", "Regulators", "POINT", *_BRANCH),
    _layer(
        "capacitors",
        "Capacitores",
        "Capacitors",
        "POINT",
        _COD_ID,
        _PAC,
        _NODE,
        _ENERGIZED,
        _PHASES,
        column("rating_kvar", "real", "Potência nominal (kvar)", "Rating (kvar)"),
    ),
    _layer(
        "findings",
        "Apontamentos",
        "Findings",
        "POINT",
        _RULE,
        _SEVERITY,
        _BDGD_LAYER,
        _COD_ID,
        _PAC,
        _MESSAGE,
    ),
    _layer(
        "finding_counts",
        "Apontamentos por regra",
        "Findings by rule",
        None,
        _RULE,
        _SEVERITY,
        column("count", "integer", "Quantidade", "Count"),
        column("example", "text", "Exemplo", "Example"),
    ),
    _layer(
        "assumptions",
        "Premissas",
        "Assumptions",
        None,
        column("code", "text", "Premissa", "Assumption"),
        _MESSAGE,
        column("setting", "text", "Configuração que a substitui", "Setting that replaces it"),
    ),
)
_NEED_A_STUDY = ("buses", "transformers", "devices", "regulators", "capacitors")

RUN = _layer(
    "run",
    "Execução",
    "Run",
    None,
    column("key", "text", "Chave", "Key"),
    column("value", "text", "Valor", "Value"),
    column("origin", "text", "Origem", "Origin"),
)
VIEWS = _layer(
    "views",
    "Mapas",
    "Map views",
    None,
    column("name", "text", "Nome do estilo", "Style name"),
    column("title", "text", "Título", "Title"),
    column("position", "integer", "Ordem", "Position"),
)


@cache
def result_layers(studies: tuple[str, ...]) -> dict[str, Layer]:
    """The layers that hold each feeder's rows. With no study, they are the findings and their backdrop."""
    layers = {layer.name: layer for layer in _BASE if studies or layer.name not in _NEED_A_STUDY}
    for adapter in map(study, studies):
        for name, columns in adapter.columns.items():
            if name not in layers:
                title = adapter.layer_titles.get(name, adapter.title)
                layers[name] = _layer(
                    name, title.pt, title.en, "POINT" if name in adapter.point_layers else None
                )
            known = layers[name].columns
            added = {each.name: each for each in columns if each.name not in known}
            layers[name] = replace(layers[name], columns=known | added)
    return layers
