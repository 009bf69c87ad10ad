"""The `probability` settings, and the assumptions that their defaults stand for."""

from dataclasses import dataclass

from network.common.errors import InputError, near_name
from network.common.findings import Assumption
from network.common.options import SettingsGroup, setting
from network.common.text import Text, joined

METHODS = ("analytic", "line_opening", "bus_insertion", "indirect_a", "indirect_b")
FAULT_TYPES = ("three_phase", "phase_phase", "phase_earth")
BOVOLATO_PREFAULT_PU = 1.1
# An assumption, by ohms. Protection is sized for 40 Ω, so without a tail beyond it nothing would be too weak.
_TYPICAL_RESISTANCE_SHARES = {0.0: 30.0, 10.0: 30.0, 20.0: 20.0, 40.0: 15.0, 100.0: 5.0}
# Assumptions: common ratings of 15 kV equipment.
_TYPICAL_RATINGS_KA = {"breaker": 16.0, "recloser": 12.5, "fuse": 7.1}


@dataclass(frozen=True)
class ProbabilitySettings(SettingsGroup):
    group = "probability"

    method: str = setting(
        "analytic",
        "Method: analytic (exact), direct with line opening or bus insertion, indirect A or B.",
        choices=METHODS,
    )
    prefault_pu: float | None = setting(
        None,
        "Pre-fault voltage in pu. Without it a feeder takes that of the fault study, and a network "
        "given as tables takes 1.1 (Bovolato 2001).",
        minimum=0.5,
        maximum=1.5,
    )
    step_km: float = setting(
        0.01,
        "Longest distance between fault points, in km (Bovolato takes 1). It serves the direct methods, "
        "the time constant and the number of observations in the Kolmogorov-Smirnov test.",
        minimum=0.001,
        maximum=100.0,
    )
    three_phase_share: float = setting(
        0.05,
        "Weight of three-phase faults (an assumption). Only the proportion of the three weights counts.",
        minimum=0.0,
    )
    phase_phase_share: float = setting(0.15, "Weight of phase-phase faults (an assumption).", minimum=0.0)
    phase_earth_share: float = setting(0.80, "Weight of phase-earth faults (an assumption).", minimum=0.0)
    resistances_ohm: tuple[float, ...] = setting(
        tuple(_TYPICAL_RESISTANCE_SHARES),
        "Resistances of phase-earth faults, in ohms (an assumption). [0] gives bolted faults. Faults "
        "between phases are always bolted.",
        minimum=0.0,
        maximum=1e6,
    )
    resistance_shares: tuple[float, ...] | None = setting(
        None,
        "Weight of each of those resistances. Without it the default resistances weigh 30, 30, 20, 15 "
        "and 5, and others are equally likely.",
        minimum=0.0,
    )
    interrupting_ka: dict[str, float] = setting(
        {},
        "Symmetrical interrupting rating in kA, by kind (breaker, recloser, fuse) or by a device's "
        "COD_ID. The BDGD has none; without it 16, 12.5 and 7.1 kA are assumed.",
        minimum=0.001,
        maximum=1000.0,
    )
    breaker_classes_ka: tuple[float, ...] = setting(
        (20.0, 31.5, 40.0),
        "Limits of the breaker classes, in kA (NBR 7118, as Bovolato 2001 gives them).",
        minimum=0.001,
    )
    bins: int = setting(
        60,
        "Number of histogram bins for a feeder or a network. A device gets a fifth as many.",
        minimum=5,
        maximum=1000,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(self.type_shares) <= 0:
            raise InputError(
                Text("The weights of all three fault types are zero."),
                Text(
                    "Give a positive weight to one of them, such as phase-earth faults "
                    "(probability.phase_earth_share)."
                ),
            )
        weights = self._resistance_weights
        if len(weights) != len(self.resistances_ohm) or sum(weights) <= 0:
            raise InputError(
                Text(
                    "The fault resistances (probability.resistances_ohm) and their weights "
                    "(probability.resistance_shares) make no distribution."
                ),
                Text("Give at least one resistance and one weight for each, not all zero."),
            )

        for key in self.interrupting_ka.keys() - _TYPICAL_RATINGS_KA.keys():
            # Any other key may be a device of some feeder, so only a near miss can be refused.
            if key.isalpha() and (near := near_name(key, _TYPICAL_RATINGS_KA)).en:
                cause = Text(
                    "The interrupting ratings (probability.interrupting_ka) name an unknown kind of device, "
                    '"{key}".'
                )
                remedy = Text("{near}Use breaker, recloser, fuse or a COD_ID.")
                raise InputError(cause.format(key=key), remedy.format(near=near))

    def rating_ka(self, cod_id: str | None, kind: str) -> float:
        """A device's own interrupting rating, else its kind's. NaN for a sectionaliser."""
        kind = "fuse" if kind in ("reclosing_fuse", "transformer") else kind
        typical_ka = _TYPICAL_RATINGS_KA.get(kind, float("nan"))
        return self.interrupting_ka.get(cod_id or kind, self.interrupting_ka.get(kind, typical_ka))

    @property
    def type_shares(self) -> tuple[float, float, float]:
        """Weights in the order of FAULT_TYPES."""
        return self.three_phase_share, self.phase_phase_share, self.phase_earth_share

    @property
    def resistance_chances(self) -> list[tuple[float, float]]:
        """(ohms, probability) of each earth-fault resistance that can occur."""
        weights = self._resistance_weights
        pairs = zip(self.resistances_ohm, weights, strict=True)
        return [(ohm, weight / sum(weights)) for ohm, weight in pairs if weight > 0]

    @property
    def _resistance_weights(self) -> tuple[float, ...]:
        if self.resistance_shares is not None:
            return self.resistance_shares
        if tuple(self.resistances_ohm) == tuple(_TYPICAL_RESISTANCE_SHARES):
            return tuple(_TYPICAL_RESISTANCE_SHARES.values())
        return (1.0,) * len(self.resistances_ohm)


def fault_assumptions(settings: ProbabilitySettings) -> list[Assumption]:
    """No network data say which faults happen, so these hold whether the user set them or not."""
    three, two, earth = (100 * share / sum(settings.type_shares) for share in settings.type_shares)
    types = Text(
        "Faults are equally likely on every km of line: {three:.3g} % three-phase, {two:.3g} % "
        "phase-phase and {earth:.3g} % phase-earth."
    ).format(three=three, two=two, earth=earth)
    item = Text("{ohm:g} Ω ({pct:.3g} %)")
    items = [item.format(ohm=ohm, pct=100 * chance) for ohm, chance in settings.resistance_chances]
    resistances = Text("Resistance of phase-earth faults: {items}.").format(
        items=joined(*items, separator="; ")
    )
    return [
        Assumption("fault_type_shares", types, "probability.phase_earth_share"),
        Assumption("fault_resistances", resistances, "probability.resistances_ohm"),
    ]
