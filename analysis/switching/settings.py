"""The `switching` settings."""

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting


@dataclass(frozen=True)
class SwitchingSettings(SettingsGroup):
    group = "switching"

    min_voltage_pu: float = setting(
        0.93, "Lowest MV voltage that a load transfer may cause, in pu.", minimum=0.5, maximum=1.0
    )
    max_loading_pct: float = setting(
        100.0,
        "Highest loading of MV lines, regulators, switches and fuse links that a load transfer may cause, in "
        "%.",
        minimum=10,
        maximum=1000,
    )
    max_exchanges: int = setting(
        5,
        "Most open points to move on each feeder to lower the losses; 0 proposes none.",
        minimum=0,
        maximum=50,
    )
    min_saving_pct: float = setting(
        0.5,
        "Least saving for each open point moved, in % of the feeder's yearly losses.",
        minimum=0,
        maximum=100,
    )
    head_angle_deg: float = setting(
        3.0,
        "Angle between the heads of two feeders on different substation transformers, in degrees, for the "
        "moment while a tie between them is closed. Both signs are tried.",
        minimum=0,
        maximum=60,
    )
