"""What can be built: conductors, transformers and regulators, and how each becomes a part of the model."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from math import log, nan, sqrt

import numpy as np

from network import stock
from network.line_types import EARTH_RESISTIVITY_OHM_M, LineType, carson_zero_sequence_ohm_km
from network.regulators import RegulatorDesign
from network.transformers import TransformerDesign

ARRANGEMENTS = ("open", "compact", "cable")
# Geometric mean distances in metres, between phases and from phase to neutral (model-labelled).
_SPACINGS_M = {
    ("MV", "open"): (1.1, 1.8),
    ("MV", "compact"): (0.22, 0.3),
    ("MV", "cable"): (0.05, 0.04),
    ("LV", "open"): (0.25, 0.36),
    ("LV", "compact"): (0.25, 0.36),
    ("LV", "cable"): (0.02, 0.02),
}
_USUAL_REGULATOR_A = 200.0


@dataclass(frozen=True)
class Conductor:
    name: str
    level: str | None  # MV or LV; None for either
    r_ohm_km: float
    x_ohm_km: float
    ampacity_a: float = nan
    arrangement: str = "open"
    cod_id: str | None = None  # in SEGCON

    @property
    def key(self) -> str:
        """What `lines.conductor` holds."""
        return self.name if self.cod_id is None else self.cod_id


@dataclass(frozen=True)
class TransformerRating:
    phases: int  # 1 or 3
    class_kv: float  # it serves networks up to this line voltage
    kva: float
    iron_w: float
    total_w: float
    x_pct: float


@dataclass(frozen=True)
class RegulatorRating:
    """Of one unit. Percentages are on its throughput."""

    rated_a: float
    r_pct: float
    x_pct: float
    iron_pct: float


@dataclass(frozen=True, eq=False)
class Catalogue:
    conductors: tuple[Conductor, ...] = tuple(Conductor(*row) for row in stock.CONDUCTORS)
    transformers: tuple[TransformerRating, ...] = tuple(TransformerRating(*row) for row in stock.TRANSFORMERS)
    regulators: tuple[RegulatorRating, ...] = tuple(RegulatorRating(*row) for row in stock.REGULATORS)
    # The run's settings, so that a new element is modelled as the filed ones are.
    zero_sequence_ratio: float | None = None
    earth_resistivity_ohm_m: float = EARTH_RESISTIVITY_OHM_M
    band_pu: float = RegulatorDesign.band_pu
    yield_kwh_per_kw: float = 1400.0

    def conductors_called(self, name: str) -> list[Conductor]:
        """By SEGCON's id, or else by a name typed in any way. "70 mm²" is not the id 70."""
        if name in self._by_id:
            return [self._by_id[name]]
        by_id = [each for key, each in self._by_id.items() if key.casefold() == name.casefold()]
        return self._by_name.get(_plain(name)) or by_id[:1]

    def conductor_name(self, key: str | None) -> str | None:
        """The readable name of what `lines.conductor` holds."""
        return self._by_id[key].name if key in self._by_id else key

    @cached_property
    def _by_id(self) -> dict[str, Conductor]:
        return {each.cod_id: each for each in self.conductors if each.cod_id is not None}

    @cached_property
    def _by_name(self) -> dict[str, list[Conductor]]:
        named: dict[str, list[Conductor]] = {}
        for each in self.conductors:
            named.setdefault(_plain(each.name), []).append(each)
        return named

    def line_type(self, conductor: Conductor, level: str, with_neutral: bool) -> LineType:
        z1_ohm_km = complex(conductor.r_ohm_km, conductor.x_ohm_km)
        if self.zero_sequence_ratio is not None:
            z0_ohm_km = self.zero_sequence_ratio * z1_ohm_km
        else:
            phase_m, neutral_m = _SPACINGS_M[level, conductor.arrangement]
            has_return = with_neutral or conductor.arrangement != "open"  # a screen or a messenger wire
            z0_ohm_km = carson_zero_sequence_ohm_km(
                z1_ohm_km,
                phase_m,
                neutral_m if has_return else None,
                resistivity_ohm_m=self.earth_resistivity_ohm_m,
            )
        return LineType.from_sequence(conductor.key, z1_ohm_km, z0_ohm_km, ampacity_a=conductor.ampacity_a)

    def transformer(self, like: TransformerDesign, kva: float) -> TransformerDesign:
        """A new one of this size, wound like that one. One three-phase unit replaces several in parallel."""
        primary = like.units[0].windings[0]
        line_kv = primary.kv * (sqrt(3) if "N" in primary.ends else 1)
        is_three_phase = is_three_phase_unit(like)
        if is_three_phase and like.connection == "parallel":
            connection = "wye_wye" if "N" in primary.ends else "delta_wye"
            like = replace(like, connection=connection, units=like.units[:3])
        units = []
        for unit in like.units:
            own_kva = unit.kva * kva / like.kva
            size = (3, kva) if is_three_phase else (1, own_kva)
            r_pct, x_pct, iron_pct = self._percentages(line_kv, *size)
            xht_pct, xlt_pct = (x_pct, x_pct * 2 / 3) if len(unit.windings) == 3 else (0.0, 0.0)
            units.append(type(unit)(own_kva, unit.windings, r_pct, x_pct, iron_pct, xht_pct, xlt_pct))
        return replace(like, units=tuple(units))

    def _percentages(self, line_kv: float, phases: int, kva: float) -> tuple[float, float, float]:
        """Load loss, reactance and iron loss. A size that is not listed lies between its neighbours."""
        listed = [each for each in self.transformers if each.phases == phases] or list(self.transformers)
        classes_kv = sorted({each.class_kv for each in listed})
        class_kv = next((each for each in classes_kv if each >= line_kv), classes_kv[-1])
        sizes = sorted((each for each in listed if each.class_kv == class_kv), key=lambda each: each.kva)
        figures = np.array(
            [((u.total_w - u.iron_w) / (10 * u.kva), u.x_pct, u.iron_w / (10 * u.kva)) for u in sizes]
        )
        r_pct, x_pct, iron_pct = (
            float(np.interp(log(kva), [log(each.kva) for each in sizes], column)) for column in figures.T
        )
        return r_pct, x_pct, iron_pct

    def regulator_rating(self, current_a: float) -> RegulatorRating:
        """The smallest that carries this current, or else the largest."""
        ratings = sorted(self.regulators, key=lambda each: each.rated_a)
        wanted_a = current_a if current_a > 0 else _USUAL_REGULATOR_A
        return next((each for each in ratings if each.rated_a >= wanted_a), ratings[-1])

    def regulator(
        self, current_a: float, units: tuple[str, ...], line_kv: float, target_pu: float
    ) -> RegulatorDesign:
        rating = self.regulator_rating(current_a)
        unit_kv = line_kv / (sqrt(3) if "N" in units[0] else 1)
        return RegulatorDesign(
            units,
            z_ohm=complex(rating.r_pct, rating.x_pct) * 10 * unit_kv / rating.rated_a,
            iron_kw=rating.iron_pct / 100 * unit_kv * rating.rated_a,
            rated_a=rating.rated_a,
            target_pu=target_pu,
            band_pu=self.band_pu,
        )


def is_three_phase_unit(design: TransformerDesign) -> bool:
    """One three-phase transformer, or several in parallel; not a bank of single-phase ones."""
    is_several = design.connection == "parallel" and len(design.units) > 3 and design.primary_phases == 7
    return design.connection in ("delta_wye", "wye_wye") or is_several


def _plain(name: str) -> str:
    """Without case, accents, units and order: "CAA 336,4 MCM" is "336.4 caa". "1/0" is not "10"."""
    folded = unicodedata.normalize("NFKD", name).casefold().replace(",", ".")
    return " ".join(sorted(re.findall(r"\d[\d./]*|[a-z]+", re.sub("awg|mcm|kcmil|mm2", " ", folded))))
