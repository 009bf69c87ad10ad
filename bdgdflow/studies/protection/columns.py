"""The columns of the protection study. Those of the recommendation all begin with `recommended_`."""

from __future__ import annotations

from dataclasses import replace

from bdgdflow.output.schema import column
from bdgdflow.studies.base import Column
from network.text import Text

_INSTALLED = Text(pt="Instalado: {name}", en="Installed: {name}")
_RECOMMENDED = Text(pt="Recomendado: {name}", en="Recommended: {name}")


def _twice(*columns: Column, audit_prefix: str = "installed_") -> tuple[Column, ...]:
    return tuple(
        replace(each, name=prefix + each.name, alias=alias.format(name=each.alias))
        for prefix, alias in ((audit_prefix, _INSTALLED), ("recommended_", _RECOMMENDED))
        for each in columns
    )


_ZONE = column("zone", "text", "Zona de proteção", "Protection zone")
_DEVICE = column("device", "text", "Nome na árvore de proteção", "Name in the protection tree")
_SOURCE_LEVEL = column("source_level", "text", "Nível de curto da fonte", "Source fault level")
_NODE = column("node", "integer", "Número da barra", "Bus number")
_BACKUP = column("backup", "text", "Retaguarda", "Backup")
_LOAD = column("load_a", "real", "Corrente de carga (A)", "Load current (A)")
_CONSUMERS = column("consumers", "integer", "Consumidores a jusante", "Consumers behind it")
_FAULTS = (
    column("fault_max_a", "real", "Maior falta na zona (A)", "Highest fault in the zone (A)"),
    column("fault_min_a", "real", "Menor falta na zona (A)", "Lowest fault in the zone (A)"),
)
_VERDICT = (column("verdict", "text", "parecer", "verdict"), column("reason", "text", "motivo", "reason"))
_OF_ANY_DEVICE = (
    _DEVICE,
    _BACKUP,
    _LOAD,
    _CONSUMERS,
    *_FAULTS,
    column("link_min_a", "real", "Menor elo admissível (A)", "Smallest link allowed (A)"),
    column("link_max_a", "real", "Maior elo admissível (A)", "Largest link allowed (A)"),
    *_twice(column("link", "text", "elo", "link")),
    *_twice(
        *_VERDICT,
        column(
            "selective_at_lowest",
            "boolean",
            "seletivo ao menos na menor falta",
            "selective at least at the lowest fault",
        ),
        audit_prefix="",
    ),
    column("recommended_action", "text", "Recomendado: ação", "Recommended: action"),
)
_OF_A_SWITCH = (
    column("zone_km", "real", "Rede de MT na zona (km)", "MV line in the zone (km)"),
    column("fuses_in_series", "integer", "Fusíveis em série até aqui", "Fuses in series so far"),
    column("phase_min_a", "real", "Menor pick-up de fase admissível (A)", "Lowest phase pick-up allowed (A)"),
    column(
        "phase_max_a", "real", "Maior pick-up de fase admissível (A)", "Highest phase pick-up allowed (A)"
    ),
    column(
        "earth_min_a", "real", "Menor pick-up de terra admissível (A)", "Lowest earth pick-up allowed (A)"
    ),
    column(
        "earth_max_a", "real", "Maior pick-up de terra admissível (A)", "Highest earth pick-up allowed (A)"
    ),
    *_twice(
        column("setting", "text", "resumo", "summary"),
        column("phase_pickup_a", "real", "pick-up de fase (A)", "phase pick-up (A)"),
        column("phase_curve", "text", "curva de fase", "phase curve"),
        column("phase_dial", "real", "dial de fase", "phase dial"),
        column("phase_instantaneous_a", "real", "instantâneo de fase (A)", "phase instantaneous (A)"),
        column("earth_pickup_a", "real", "pick-up de terra (A)", "earth pick-up (A)"),
        column("earth_curve", "text", "curva de terra", "earth curve"),
        column("earth_dial", "real", "dial de terra", "earth dial"),
        column("earth_instantaneous_a", "real", "instantâneo de terra (A)", "earth instantaneous (A)"),
        column("fast_curve", "text", "curva rápida", "fast curve"),
        column("fast_dial", "real", "dial da curva rápida", "fast dial"),
        column("fast_trips", "integer", "operações rápidas", "fast trips"),
        column("trips", "integer", "operações até o bloqueio", "trips to lock-out"),
        column("counts", "integer", "contagens", "counts"),
    ),
    column("recommended_reclose_s", "text", "Recomendado: tempos mortos (s)", "Recommended: dead times (s)"),
    column("recommended_reset_s", "real", "Recomendado: restabelecimento (s)", "Recommended: reset time (s)"),
)

COLUMNS: dict[str, tuple[Column, ...]] = {
    "feeders": (
        column("pair_count", "integer", "Pares de proteção", "Protection pairs"),
        *_twice(
            column("miscoordinated_count", "integer", "pares descoordenados", "miscoordinated pairs"),
            column("not_assessed_count", "integer", "pares não avaliados", "pairs not assessed"),
            audit_prefix="",
        ),
        column(
            "recommended_partial_count",
            "integer",
            "Recomendado: pares de elos descoordenados só nas faltas maiores",
            "Recommended: pairs of links miscoordinated at higher faults only",
        ),
    ),
    "buses": (_ZONE,),
    "lines": (_ZONE, column("zone_colour", "integer", "Cor da zona no mapa", "The zone's colour on the map")),
    "transformers": (_ZONE, *_OF_ANY_DEVICE),
    "devices": (_ZONE, *_OF_ANY_DEVICE, *_OF_A_SWITCH),
    "coordination": (
        column("protecting", "text", "Protetor", "Protecting"),
        column("protected", "text", "Protegido (retaguarda)", "Protected (backup)"),
        column("protecting_kind", "text", "Tipo do protetor", "Kind of the protecting"),
        column("protected_kind", "text", "Tipo do protegido", "Kind of the protected"),
        *_FAULTS,
        *_twice(
            *_VERDICT,
            column("margin_s", "real", "menor margem (s)", "least margin (s)"),
            column("margin_a", "real", "folga até o limite da tabela (A)", "room to the table's limit (A)"),
            column("method", "text", "método", "method"),
            column("selective_from_a", "real", "seletivo de (A)", "selective from (A)"),
            column("selective_to_a", "real", "seletivo até (A)", "selective to (A)"),
            column("saving_from_a", "real", "elo poupado de (A)", "link saved from (A)"),
            column("saving_to_a", "real", "elo poupado até (A)", "link saved to (A)"),
            audit_prefix="",
        ),
        _SOURCE_LEVEL,
    ),
    "fuse_places": (
        column("rank", "integer", "Posição (1 = melhor)", "Rank (1 = best)"),
        column("pac", "text", "PAC da derivação", "PAC of the fork"),
        column("toward_pac", "text", "Primeiro PAC do ramal", "First PAC of the lateral"),
        _NODE,
        column("link", "text", "Elo", "Link"),
        column("spared_consumer_km", "real", "Consumidor-km poupados", "Consumer-km spared"),
        column("length_km", "real", "Ramal sem fusível (km)", "Unfused lateral (km)"),
        _CONSUMERS,
        _LOAD,
        _BACKUP,
        column(
            "coordinates_beyond",
            "boolean",
            "Coordena com os elos a jusante",
            "Coordinates with the links beyond",
        ),
        column(
            "coordinates_with_backup", "boolean", "Coordena com a retaguarda", "Coordinates with its backup"
        ),
        _SOURCE_LEVEL,
    ),
    "protection_tree": (
        _DEVICE,
        column("kind", "text", "Tipo", "Kind"),
        _NODE,
        *_OF_ANY_DEVICE[1:],
        *_OF_A_SWITCH,
        _SOURCE_LEVEL,
    ),
    "protection_curves": (
        column("curve", "text", "Curva", "Curve"),
        column("kind", "text", "Tipo", "Kind"),
        column("definition", "text", "Definição (JSON)", "Definition (JSON)"),
    ),
}
LAYER_TITLES = {
    "coordination": Text(pt="Coordenação, par a par", en="Coordination, pair by pair"),
    "fuse_places": Text(pt="Novas chaves fusíveis propostas", en="Proposed new fuses"),
    "protection_tree": Text(pt="Árvore de proteção", en="Protection tree"),
    "protection_curves": Text(pt="Curvas usadas", en="Curves used"),
}
