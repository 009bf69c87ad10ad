"""The numbers of the protection rules. The defaults are Eletrobrás 1982 and Cemig ND 4.15."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from analysis.protection.link_tables import PREFERRED_LINKS, SINGLE_PHASE_LINKS, THREE_PHASE_LINKS
from analysis.protection.links import rating_a
from network.common.errors import InputError
from network.common.options import SettingsGroup, setting
from network.common.text import Text
from network.links import link_name


def _number(default: float, minimum: float, maximum: float, help: str) -> Any:
    return setting(default, help, minimum=minimum, maximum=maximum)


@dataclass(frozen=True)
class ProtectionSettings(SettingsGroup):
    group = "protection"

    devices_table: str | None = setting(
        None, "CSV or xlsx of the installed links and settings, one row per device.", is_path=True
    )
    curves_table: str | None = setting(
        None, "CSV or xlsx of link and relay curves, one row per point.", is_path=True
    )

    method: str = setting(
        "optimised",
        'How to recommend: "optimised" changes only what safety demands or what spares interruptions; '
        '"rules" '
        "sizes everything afresh by the literature's rules.",
        choices=("optimised", "rules"),
    )
    change_price: float = _number(
        3.0, 0, 1e9, "A change is recommended only if it spares more consumer interruptions a year than this."
    )
    keep_selective_share: bool = setting(
        True, "Give up changes that spare interruptions if they would lower the share of selective faults."
    )
    max_clearing_s: float = _number(
        3.0,
        0.1,
        300,
        "Longest time for a link or relay to clear the lowest fault of its zone (an assumption).",
    )
    max_backup_s: float = _number(
        10.0, 0.1, 600, "Longest time for a relay to back up its fused laterals (an assumption)."
    )
    least_wait_s: float = _number(
        0.1,
        0,
        5,
        "A relay counts as tripping unless the fault is cleared this long before its time (an assumption).",
    )
    cold_load_factor: float = _number(2.0, 1, 10, "Cold load, as a multiple of the peak (an assumption).")
    cold_load_s: float = _number(10.0, 0.1, 300, "Duration of cold load (an assumption).")
    group_inrush: float = _number(
        6.0,
        0,
        50,
        "Inrush of each transformer but the largest, in multiples of rated current (an assumption).",
    )
    conductor_withstand: float = _number(
        140.0,
        10,
        10_000,
        "Amperes that each mm² of aluminium withstands for 1 s (an assumption: bare conductor; covered cable "
        "takes about 95).",
    )
    transformer_withstand: float = _number(
        1250.0,
        10,
        100_000,
        "A transformer's damage curve: seconds times the square of the multiple of rated current (an "
        "assumption).",
    )
    transfer_factor: float = _number(
        1.5,
        1,
        10,
        "A pick-up leaves room for the load to be multiplied by this in a transfer (an assumption).",
    )
    min_pickup_a: float = _number(25.0, 1, 10_000, "Lowest phase pick-up to recommend for a light load.")
    sensitive_earth_a: float = _number(
        10.0, 0, 1000, "Lowest pick-up of the sensitive earth fault unit; 0 recommends none."
    )
    sensitive_earth_s: float = _number(
        10.0, 0.5, 600, "Time of the sensitive earth fault unit at the head. Each recloser takes 1 s less."
    )
    blink_weight: float = _number(
        0.1, 0, 1, "Harm of a momentary interruption, as a share of a sustained one (an assumption)."
    )

    load_factor: float = _number(
        1.25, 1, 10, "A lateral's link and a phase pick-up are at least this multiple of the load current."
    )
    margin_s: float = _number(0.2, 0, 5, "Time margin between a slow curve and the device downstream.")

    link_fault_divisor: float = _number(
        4.0, 1, 20, "A lateral's link is at most the zone's lowest phase-earth fault divided by this."
    )
    link_series: tuple[str, ...] = setting(PREFERRED_LINKS, "Links that may be recommended for laterals.")
    link_time_ratio: float = _number(
        0.75,
        0.1,
        1,
        "The protecting device clears within this share of the protected link's least melting time.",
    )
    link_pair_limits_a: dict[str, float] = setting(
        {}, 'Coordination limits that add to the tables or correct them, such as "6K/10K" = 190.', minimum=0
    )
    max_fuses_in_series: int = _number(
        3, 1, 20, "Largest number of fuses in series, not counting the transformer's own."
    )
    max_fuse_places: int = _number(
        10, 0, 10_000, "Largest number of places proposed for new fuses, per feeder."
    )
    min_lateral_km: float = _number(0.15, 0, 1000, "Shortest lateral for which a fuse is proposed.")

    transformer_table_kv: float = _number(
        13.8, 1, 100, "Line voltage for which the two tables of transformer links hold."
    )
    three_phase_links: dict[str, str] = setting(
        THREE_PHASE_LINKS, "Link of each three-phase transformer, by kVA."
    )
    single_phase_links: dict[str, str] = setting(
        SINGLE_PHASE_LINKS, "Link of each single-phase transformer, by kVA."
    )
    transformer_overload: float = _number(
        2.0, 1, 10, "Outside the tables: multiple of rated current that must not melt the link."
    )
    transformer_inrush: float = _number(
        12.0, 1, 50, "Inrush that the link withstands for 0.1 s, in multiples of rated current."
    )
    transformer_melting_multiple: float = _number(
        3.0,
        1,
        20,
        "Multiple of rated current that should melt a transformer's link within the time set "
        "(protection.transformer_melting_s).",
    )
    transformer_melting_s: float = _number(
        17.0, 0.1, 300, "Time within which a transformer's link should melt."
    )

    safety_factor: float = _number(
        1.2, 1, 10, "A pick-up is at most the zone's lowest fault divided by this."
    )
    earth_share_of_phase: float = _number(
        0.3, 0.01, 1, "An earth pick-up is at most this share of the phase pick-up."
    )
    earth_max_a: float = _number(50.0, 1, 10_000, "Highest earth pick-up of a line recloser.")
    earth_head_max_a: float = _number(
        60.0,
        1,
        10_000,
        "Highest earth pick-up at the substation, and of a line recloser whose own limit "
        "(protection.earth_max_a) is not enough.",
    )
    pickup_grading: float = _number(
        0.9,
        0.1,
        1,
        "A recommended pick-up is up to this share of the one upstream, where its allowed range permits.",
    )
    pickup_step_a: float = _number(1.0, 0.01, 100, "Step of a pick-up.")
    instantaneous_share: float = _number(
        0.6, 0.1, 1, "Instantaneous unit, first criterion: share of the fault at the substation bus."
    )
    instantaneous_from_a: float = _number(
        3000.0, 0, 100_000, "Fault at the substation bus above which the first criterion applies."
    )
    instantaneous_factor: float = _number(
        1.2,
        1,
        5,
        "Instantaneous unit, second criterion: multiple of the fault at the first device downstream.",
    )
    instantaneous_max_a: float = _number(12_500.0, 100, 200_000, "Highest setting of an instantaneous unit.")
    slow_curves: tuple[str, ...] = setting(
        ("iec_very_inverse", "iec_standard_inverse"),
        "Slow curves, by preference. A later one is used only if it coordinates more pairs.",
    )
    dial_min: float = _number(0.1, 0.001, 100, "Lowest dial of a slow curve.")
    dial_max: float = _number(1.0, 0.001, 100, "Highest dial of a slow curve.")
    dial_step: float = _number(0.01, 0.001, 10, "Step of a dial.")
    fast_curve: str = setting("iec_standard_inverse", "Fast curve.")
    fast_dial: float = _number(0.01, 0.001, 100, "Dial of the fast curve.")
    fast_trips: int = _number(1, 0, 3, "Trips on the fast curve.")
    fast_heating_factor: float = _number(
        1.2, 1, 5, "A link is saved if it melts only after this multiple of the fast trips' total time."
    )
    reclosures: int = _number(2, 0, 4, "Automatic reclosures. A sectionaliser downstream may call for more.")
    reclose_intervals_s: tuple[float, ...] = setting(
        (10.0, 20.0, 20.0), "Dead time before each reclosure allowed.", minimum=0.1, maximum=600
    )
    reset_s: float = _number(30.0, 1, 3600, "Reset time.")
    sectionaliser_pickup_share: float = _number(
        0.8, 0.1, 1, "A sectionaliser's actuating current, as a share of the pick-up upstream."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_links()
        self._require_at_least("dial_max", "dial_min")
        self._require("reclosures", self.reclosures <= len(self.reclose_intervals_s), _ONE_INTERVAL_EACH)
        self._require_at_least("reclosures", "fast_trips")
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

    def _require_at_least(self, key: str, other: str) -> None:
        least = getattr(self, other)
        self._require(key, getattr(self, key) >= least, _AT_LEAST.format(least=least, other=other))

    def _require(self, key: str, holds: bool, remedy: Text) -> None:
        if not holds:
            raise InputError(BAD_SETTING.format(key=key, value=getattr(self, key)), remedy)


def kva_of(key: str) -> float:
    """The size that keys a table of transformer links; NaN if it is no number."""
    try:
        return float(key.replace(",", "."))
    except ValueError:
        return math.nan


BAD_SETTING = Text('The setting protection.{key} cannot be "{value}".')
_AT_LEAST = Text("Use at least {least:g}, the value of the setting it depends on (protection.{other}).")
_ONE_INTERVAL_EACH = Text("Give a dead time for each reclosure (protection.reclose_intervals_s).")
_NOT_EMPTY = Text("Give at least one value.")
_LINK_NAMES = Text("Write links such as 15K or 2H.")
_KVA_KEYS = Text('Use the kVA as the key: "112.5" = "6K".')
_PAIR_KEYS = Text('Use protecting/protected as the key: "6K/10K" = 190.')
