"""The `measurements` settings."""

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting


@dataclass(frozen=True)
class MeasurementSettings(SettingsGroup):
    group = "measurements"

    table: str | None = setting(
        None,
        "Table (CSV or xlsx) of the peak demand measured at each feeder head, with the columns feeder, "
        "head_kw and optionally power_factor and month. The load is scaled to meet it.",
        is_path=True,
    )
    match_declared_energy: bool = setting(
        False,
        "Scale the load of each month until the head takes the energy that CTMT declares, and show the "
        "difference from the bills as non-technical losses. A feeder in the table of measurements follows "
        "the table.",
    )

    @property
    def are_used(self) -> bool:
        return bool(self.table) or self.match_declared_energy
