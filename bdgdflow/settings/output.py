"""The `output` settings."""

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting


@dataclass(frozen=True)
class OutputSettings(SettingsGroup):
    group = "output"

    consumers: bool = setting(
        True,
        "Write a point for each consumer unit. Without them a large run is quicker and its file smaller.",
    )
