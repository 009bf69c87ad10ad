"""Every setting of a run: where it is declared, what the user gave, and how it is described."""

from bdgdflow.settings.describe import describe_settings, settings_file
from bdgdflow.settings.load import Overrides, Settings, SettingsSource

__all__ = ["Overrides", "Settings", "SettingsSource", "describe_settings", "settings_file"]
