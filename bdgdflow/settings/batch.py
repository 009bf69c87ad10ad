"""The settings of a batch. None of them changes a result."""

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting


@dataclass(frozen=True)
class BatchSettings(SettingsGroup):
    group = "batch"

    feeder_timeout_s: float = setting(
        1800.0, "Seconds after which a feeder is stopped and counted as failed.", minimum=0.1, maximum=1e6
    )
