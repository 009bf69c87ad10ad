"""Step regulators as autotransformers (Trindade Júnior 1994, chapter 2).

A unit in series with phase k, excited between k and its reference r (the neutral or another phase), gives

    V'_k = V_k + tap × step × (V_k − V_r) − z I_k

Phases without a unit pass straight through, and so does the zero sequence.
"""

from dataclasses import dataclass

from network.common.errors import InputError
from network.common.text import Text

STEP_PU = 0.00625
MAX_TAP = 16

WYE = ("AN", "BN", "CN")
OPEN_DELTA = ("AB", "CB")
CLOSED_DELTA = ("AB", "BC", "CA")


@dataclass(frozen=True)
class RegulatorDesign:
    """A bank. Each unit holds the output voltage between its two ends, with no line-drop compensation."""

    units: tuple[str, ...] = WYE  # series phase, then reference
    z_ohm: complex = 0j  # of each unit, in series with its phase
    iron_kw: float = 0.0  # of each unit, at nominal voltage
    rated_a: float = float("nan")
    target_pu: float = 1.0
    band_pu: float = 0.02  # whole width
    taps: tuple[int, ...] | None = None  # fixed, one for each unit; None is automatic

    def __post_init__(self) -> None:
        series_phases = {ends[0] for ends in self.units}
        taps = (0,) * len(self.units) if self.taps is None else self.taps
        if not len(self.units) == len(series_phases) == len(taps) or any(abs(tap) > MAX_TAP for tap in taps):
            cause = Text("A regulator cannot have units {units} with taps {taps}.")
            remedy = Text("Give each unit its own phase and one tap from -16 to 16.")
            raise InputError(cause.format(units=self.units, taps=self.taps), remedy)

    @property
    def connection(self) -> str:
        if all(ends[1] == "N" for ends in self.units):
            return "wye"
        return "closed_delta" if len(self.units) == 3 else "open_delta"
