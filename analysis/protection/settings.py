"""The numbers of the protection rules. The defaults are Eletrobrás 1982 and Cemig ND 4.15."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from analysis.protection.link_tables import PREFERRED_LINKS, SINGLE_PHASE_LINKS, THREE_PHASE_LINKS
from analysis.protection.links import link_name, rating_a
from network.errors import InputError
from network.options import SettingsGroup, setting
from network.text import Text


def _number(default: float, minimum: float, maximum: float, pt: str, en: str) -> Any:
    return setting(default, pt=pt, en=en, minimum=minimum, maximum=maximum)


# fmt: off
@dataclass(frozen=True)
class ProtectionSettings(SettingsGroup):
    group = "protection"

    devices_table: str | None = setting(
        None, is_path=True,
        pt="CSV ou xlsx com os elos e ajustes instalados, uma linha por dispositivo.",
        en="CSV or xlsx of the installed links and settings, one row per device.")
    curves_table: str | None = setting(
        None, is_path=True,
        pt="CSV ou xlsx com curvas de elos e de relés, uma linha por ponto.",
        en="CSV or xlsx of link and relay curves, one row per point.")

    load_factor: float = _number(
        1.25, 1, 10,
        "Elo de ramal e pick-up de fase: no mínimo este múltiplo da corrente de carga.",
        "A lateral's link and a phase pick-up are at least this multiple of the load current.")
    margin_s: float = _number(
        0.2, 0, 5,
        "Intervalo de coordenação entre uma curva lenta e o dispositivo a jusante.",
        "Time margin between a slow curve and the device downstream.")

    link_fault_divisor: float = _number(
        4.0, 1, 20,
        "Elo de ramal: no máximo a menor falta fase-terra da zona dividida por este número.",
        "A lateral's link is at most the zone's lowest phase-earth fault divided by this.")
    link_series: tuple[str, ...] = setting(
        PREFERRED_LINKS,
        pt="Elos que podem ser recomendados para ramais.",
        en="Links that may be recommended for laterals.")
    link_time_ratio: float = _number(
        0.75, 0.1, 1,
        "O protetor interrompe em até esta fração do tempo mínimo de fusão do elo protegido.",
        "The protecting device clears within this share of the protected link's least melting time.")
    link_pair_limits_a: dict[str, float] = setting(
        {}, minimum=0,
        pt='Limites de coordenação que se somam às tabelas ou as corrigem, como "6K/10K" = 190.',
        en='Coordination limits that add to the tables or correct them, such as "6K/10K" = 190.')
    max_fuses_in_series: int = _number(
        3, 1, 20,
        "Máximo de chaves fusíveis em série, sem contar a do transformador.",
        "Most fuses in series, the transformer's own not counted.")
    max_fuse_places: int = _number(
        10, 0, 10_000,
        "Máximo de locais propostos para novas chaves fusíveis, por alimentador.",
        "Most places proposed for new fuses, per feeder.")
    min_lateral_km: float = _number(
        0.15, 0, 1000,
        "Menor ramal para o qual se propõe uma chave fusível.",
        "Shortest lateral for which a fuse is proposed.")

    transformer_table_kv: float = _number(
        13.8, 1, 100,
        "Tensão de linha para a qual valem as duas tabelas de elos de transformador.",
        "Line voltage for which the two tables of transformer links hold.")
    three_phase_links: dict[str, str] = setting(
        THREE_PHASE_LINKS,
        pt="Elo de cada transformador trifásico, por kVA.",
        en="Link of each three-phase transformer, by kVA.")
    single_phase_links: dict[str, str] = setting(
        SINGLE_PHASE_LINKS,
        pt="Elo de cada transformador monofásico, por kVA.",
        en="Link of each single-phase transformer, by kVA.")
    transformer_overload: float = _number(
        2.0, 1, 10,
        "Fora das tabelas: múltiplo da corrente nominal que não pode fundir o elo.",
        "Outside the tables: multiple of rated current that must not melt the link.")
    transformer_inrush: float = _number(
        12.0, 1, 50,
        "Corrente de magnetização que o elo suporta por 0,1 s, em múltiplos da nominal.",
        "Inrush that the link withstands for 0.1 s, in multiples of rated current.")
    transformer_melting_multiple: float = _number(
        3.0, 1, 20,
        "Múltiplo da corrente nominal que deve fundir o elo em transformer_melting_s.",
        "Multiple of rated current that should melt the link within transformer_melting_s.")
    transformer_melting_s: float = _number(
        17.0, 0.1, 300,
        "Tempo em que o elo do transformador deve fundir.",
        "Time within which a transformer's link should melt.")

    safety_factor: float = _number(
        1.2, 1, 10,
        "Pick-up: no máximo a menor falta da zona dividida por este fator.",
        "A pick-up is at most the zone's lowest fault divided by this.")
    earth_share_of_phase: float = _number(
        0.3, 0.01, 1,
        "Pick-up de terra: no máximo esta fração do de fase.",
        "An earth pick-up is at most this share of the phase pick-up.")
    earth_max_a: float = _number(
        50.0, 1, 10_000,
        "Maior pick-up de terra de um religador de rede.",
        "Highest earth pick-up of a line recloser.")
    earth_head_max_a: float = _number(
        60.0, 1, 10_000,
        "Maior pick-up de terra na subestação, e na rede quando earth_max_a não basta.",
        "Highest earth pick-up at the substation, and on the line where earth_max_a is not enough.")
    pickup_grading: float = _number(
        0.9, 0.1, 1,
        "Pick-up recomendado: até esta fração do pick-up a montante, se a faixa permitir.",
        "A recommended pick-up is up to this share of the one upstream, where its window allows.")
    pickup_step_a: float = _number(1.0, 0.01, 100, "Passo do ajuste de pick-up.", "Step of a pick-up.")
    instantaneous_share: float = _number(
        0.6, 0.1, 1,
        "Instantâneo, primeiro critério: fração da falta na barra da subestação.",
        "Instantaneous unit, first criterion: share of the fault at the substation bus.")
    instantaneous_from_a: float = _number(
        3000.0, 0, 100_000,
        "Falta na barra da subestação acima da qual vale o primeiro critério.",
        "Fault at the substation bus above which the first criterion applies.")
    instantaneous_factor: float = _number(
        1.2, 1, 5,
        "Instantâneo, segundo critério: múltiplo da falta na primeira proteção a jusante.",
        "Instantaneous unit, second criterion: multiple of the fault at the first device downstream.")
    instantaneous_max_a: float = _number(
        12_500.0, 100, 200_000,
        "Maior ajuste de uma unidade instantânea.",
        "Highest setting of an instantaneous unit.")
    slow_curves: tuple[str, ...] = setting(
        ("iec_very_inverse", "iec_standard_inverse"),
        pt="Curvas lentas, por preferência. A seguinte só é usada se coordenar mais pares.",
        en="Slow curves, by preference. A later one is used only if it coordinates more pairs.")
    dial_min: float = _number(0.1, 0.001, 100, "Menor dial da curva lenta.", "Lowest dial of a slow curve.")
    dial_max: float = _number(1.0, 0.001, 100, "Maior dial da curva lenta.", "Highest dial of a slow curve.")
    dial_step: float = _number(0.01, 0.001, 10, "Passo do dial.", "Step of a dial.")
    fast_curve: str = setting("iec_standard_inverse", pt="Curva rápida.", en="Fast curve.")
    fast_dial: float = _number(0.01, 0.001, 100, "Dial da curva rápida.", "Dial of the fast curve.")
    fast_trips: int = _number(1, 0, 3, "Operações na curva rápida.", "Trips on the fast curve.")
    fast_heating_factor: float = _number(
        1.2, 1, 5,
        "Um elo é poupado se só funde após este múltiplo do tempo somado das operações rápidas.",
        "A link is saved if it melts only after this multiple of the fast trips' total time.")
    reclosures: int = _number(
        2, 0, 4,
        "Religamentos automáticos. Um seccionalizador a jusante pode pedir mais.",
        "Automatic reclosures. A sectionaliser downstream may call for more.")
    reclose_intervals_s: tuple[float, ...] = setting(
        (10.0, 20.0, 20.0), minimum=0.1, maximum=600,
        pt="Tempo morto antes de cada religamento permitido.",
        en="Dead time before each reclosure allowed.")
    reset_s: float = _number(30.0, 1, 3600, "Tempo de restabelecimento.", "Reset time.")
    sectionaliser_pickup_share: float = _number(
        0.8, 0.1, 1,
        "Corrente de atuação do seccionalizador, como fração do pick-up a montante.",
        "A sectionaliser's actuating current, as a share of the pick-up upstream.")
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_links()
        self._require("dial_max", self.dial_max >= self.dial_min, _AT_LEAST.format(other="dial_min"))
        self._require("reclosures", self.reclosures <= len(self.reclose_intervals_s), _ONE_INTERVAL_EACH)
        self._require("reclosures", self.reclosures >= self.fast_trips, _AT_LEAST.format(other="fast_trips"))
        self._require("slow_curves", bool(self.slow_curves), _NOT_EMPTY)

    @cached_property
    def series(self) -> list[str]:
        """`link_series` in its one spelling, rising."""
        return sorted(dict.fromkeys(filter(None, map(link_name, self.link_series))), key=rating_a)

    def _check_links(self) -> None:
        self._require("link_series", bool(self.link_series), _NOT_EMPTY)
        self._require("link_series", all(map(link_name, self.link_series)), _LINK_NAMES)
        for key in ("three_phase_links", "single_phase_links"):
            table = getattr(self, key)
            self._require(key, all(map(link_name, table.values())), _LINK_NAMES)
            self._require(key, all(kva_of(size) > 0 for size in table), _KVA_KEYS)
        pairs = [pair.split("/") for pair in self.link_pair_limits_a]
        well_formed = all(len(pair) == 2 and all(map(link_name, pair)) for pair in pairs)
        self._require("link_pair_limits_a", well_formed, _PAIR_KEYS)

    def _require(self, key: str, holds: bool, remedy: Text) -> None:
        if not holds:
            raise InputError(BAD_SETTING.format(key=key, value=getattr(self, key)), remedy)


def kva_of(key: str) -> float:
    """The size that keys a table of transformer links; NaN if it is no number."""
    try:
        return float(key.replace(",", "."))
    except ValueError:
        return math.nan


BAD_SETTING = Text(
    pt='A configuração protection.{key} não aceita "{value}".',
    en='The setting protection.{key} cannot be "{value}".',
)
_AT_LEAST = Text(pt="Use no mínimo o valor de protection.{other}.", en="Use at least protection.{other}.")
_ONE_INTERVAL_EACH = Text(
    pt="Dê um tempo para cada religamento em protection.reclose_intervals_s.",
    en="Give a time for each reclosure in protection.reclose_intervals_s.",
)
_NOT_EMPTY = Text(pt="Dê ao menos um valor.", en="Give at least one value.")
_LINK_NAMES = Text(pt="Escreva os elos como 15K ou 2H.", en="Write links such as 15K or 2H.")
_KVA_KEYS = Text(pt='Use o kVA como chave: "112.5" = "6K".', en='Use the kVA as the key: "112.5" = "6K".')
_PAIR_KEYS = Text(
    pt='Use protetor/protegido como chave: "6K/10K" = 190.',
    en='Use protecting/protected as the key: "6K/10K" = 190.',
)
