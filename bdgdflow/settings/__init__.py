"""Every setting of a run: where it is declared, what the user gave, and how it is described."""

from bdgdflow.settings.describe import describe_settings, settings_file
from bdgdflow.settings.load import Overrides, Settings, SettingsSource, load_settings

__all__ = ["Overrides", "Settings", "SettingsSource", "describe_settings", "load_settings", "settings_file"]
