"""The `flow` settings."""

from dataclasses import dataclass

from network.calendar import DAY_TYPES
from network.common.options import SettingsGroup, setting

KERNELS = ("auto", "numba", "numpy")


@dataclass(frozen=True)
class FlowSettings(SettingsGroup):
    group = "flow"

    month: int | None = setting(
        None,
        "Month to solve (1 to 12). Whichever of month, day type and hour is not given is that of the "
        "highest net demand.",
        minimum=1,
        maximum=12,
    )
    day_type: str | None = setting(
        None, "Day type: DU (working day), SA (Saturday) or DO (Sunday and holiday).", choices=DAY_TYPES
    )
    hour: int | None = setting(None, "Hour of the day (0 to 23).", minimum=0, maximum=23)
    method: str = setting(
        "current_summation",
        "Current summation (the faster) or power summation; the result is the same.",
        choices=("current_summation", "power_summation"),
    )
    mutual_drop: bool = setting(
        True,
        "With false, the mutual drop between phases is left out and power summation is used. This serves "
        "only to reproduce Trindade Júnior 1994: voltages come out too low.",
    )
    tolerance_pu: float = setting(
        1e-9,
        "The solution ends when no voltage changes by more than this in one iteration.",
        minimum=1e-11,
        maximum=1e-3,
    )
    kernel: str = setting(
        "auto",
        "What runs current summation: numba (compiled, several times faster) or numpy; the result is the "
        "same. With auto, numba solves many hours of a large feeder, if it is installed.",
        choices=KERNELS,
    )

    @property
    def by_power(self) -> bool:
        return self.method == "power_summation" or not self.mutual_drop
