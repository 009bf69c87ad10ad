"""Maps of protection: the zones, the audit's verdicts, and what is recommended."""

from __future__ import annotations

from bdgdflow.output.styles import BACKDROP, BAD, FAIR, GOOD, NEUTRAL, POOR, LayerStyle, Shape, Swatch, View
from network.text import Text

_INK = "#1f2933"
_IS_RELAY = "\"kind\" IN ('breaker', 'recloser', 'sectionaliser')"
_IN_TREE = '"device" IS NOT NULL'
_PLACE_TIP = ("kind", "backup", "load_a", "consumers", "fault_max_a", "fault_min_a")
_TRANSFORMERS = Text(pt="Elos dos transformadores", en="Transformer links")


def _kind(pt: str, en: str, values: tuple[str, ...], shape: Shape, size: float) -> Swatch:
    return Swatch(Text(pt=pt, en=en), _INK, values=values, where=_IN_TREE, shape=shape, size=size)


_ZONES = View(
    "protection_zones",
    Text(pt="Zonas de proteção", en="Protection zones"),
    (
        LayerStyle(
            "lines",
            Text(pt="Uma cor para a zona de cada dispositivo", en="One colour for each device's zone"),
            "level",
            (
                Swatch(Text(pt="BT", en="LV"), GOOD, values=("LV",), close_up=True),
                Swatch(Text(pt="MT", en="MV"), GOOD, values=("MV",), where='"zone" IS NOT NULL', size=1.2),
            ),
            other=Swatch(Text(pt="Sem zona", en="No zone"), BACKDROP, dashed=True),
            tip=("zone", "ik3_a", "ik1_min_a"),
            color_by="zone",
        ),
        LayerStyle(
            "devices",
            Text(pt="Dispositivos em serviço", en="Devices in service"),
            "kind",
            (
                _kind("Chave fusível", "Fuse", ("fuse", "reclosing_fuse"), "circle", 0.8),
                _kind("Seccionalizador", "Sectionaliser", ("sectionaliser",), "diamond", 1.6),
                _kind("Religador", "Recloser", ("recloser",), "square", 1.35),
                _kind("Disjuntor", "Breaker", ("breaker",), "star", 2.4),
            ),
            other=None,
            tip=(*_PLACE_TIP, "zone_km", "installed_setting"),
            label="cod_id",
            label_where=f"{_IS_RELAY} AND {_IN_TREE}",
        ),
    ),
)


def _verdicts(size: float, where: str | None = None) -> tuple[Swatch, ...]:
    classes = (
        ("not_assessed", "Não avaliado", "Not assessed", NEUTRAL, 0.85),
        ("coordinated", "Coordenado", "Coordinated", GOOD, 1.0),
        ("out_of_range", "Fora da faixa", "Out of range", FAIR, 1.1),
        ("miscoordinated", "Descoordenado", "Miscoordinated", BAD, 1.1),
    )
    return tuple(
        Swatch(Text(pt=pt, en=en), color, values=(code,), where=where, size=size * scale)
        for code, pt, en, color, scale in classes
    )


def _verdict_styles(prefix: str, basis: str) -> tuple[LayerStyle, ...]:
    verdict = (f"{prefix}verdict", f"{prefix}reason")
    return (
        LayerStyle(
            "transformers",
            _TRANSFORMERS,
            verdict[0],
            _verdicts(0.8),
            other=None,
            tip=("rating_kva", "backup", f"{basis}_link", *verdict),
        ),
        LayerStyle(
            "devices",
            Text(pt="Chaves fusíveis e religadores", en="Fuses and reclosers"),
            verdict[0],
            _verdicts(1.25, _IN_TREE),
            other=None,
            tip=(*_PLACE_TIP, f"{basis}_setting", *verdict),
            label=f"{basis}_link",
        ),
    )


_AUDIT = View(
    "protection_verdicts",
    Text(pt="Proteção instalada: pareceres", en="Installed protection: verdicts"),
    _verdict_styles("", "installed"),
    shows_fault_currents=True,
)
_RECOMMENDED_VERDICTS = View(
    "protection_recommended_verdicts",
    Text(pt="Proteção recomendada: pareceres", en="Recommended protection: verdicts"),
    _verdict_styles("recommended_", "recommended"),
    shows_fault_currents=True,
)


def _actions(size: float, *codes: str) -> tuple[Swatch, ...]:
    classes = {
        "keep": (Text(pt="Manter o elo", en="Keep the link"), NEUTRAL, 0.8),
        "fit_link": (Text(pt="Elo desconhecido: conferir", en="Link unknown: check it"), FAIR, 0.9),
        "change_link": (Text(pt="Trocar o elo", en="Change the link"), POOR, 1.0),
        "set": (Text(pt="Aplicar os ajustes", en="Apply the settings"), GOOD, 1.25),
        "review": (Text(pt="Nenhum ajuste serve: rever", en="No setting fits: review"), "#5e0b3c", 1.25),
        "recloser": (Text(pt="Nenhum elo serve: religador", en="No link fits: recloser"), BAD, 1.25),
    }
    return tuple(
        Swatch(label, color, values=(code,), size=size * scale)
        for code, (label, color, scale) in classes.items()
        if not codes or code in codes
    )


_ACTIONS = View(
    "protection_actions",
    Text(pt="Proteção recomendada: o que fazer", en="Recommended protection: what to do"),
    (
        LayerStyle(
            "transformers",
            _TRANSFORMERS,
            "recommended_action",
            _actions(0.75, "keep", "fit_link", "change_link", "recloser"),
            other=None,
            tip=("rating_kva", "installed_link", "recommended_link", "recommended_reason"),
        ),
        LayerStyle(
            "devices",
            Text(pt="Chaves fusíveis e religadores", en="Fuses and reclosers"),
            "recommended_action",
            _actions(1.2),
            other=None,
            tip=("kind", "installed_setting", "recommended_setting", "recommended_reason"),
            label="recommended_link",
        ),
        LayerStyle(
            "fuse_places",
            Text(pt="Novas chaves fusíveis", en="New fuses"),
            other=Swatch(Text(pt="Local proposto", en="Proposed place"), "#1b7837", shape="star", size=1.7),
            tip=("rank", "link", "spared_consumer_km", "length_km", "consumers", "toward_pac"),
            label="link",
        ),
    ),
    shows_fault_currents=True,
)

VIEWS = (_ZONES, _AUDIT, _ACTIONS, _RECOMMENDED_VERDICTS)
