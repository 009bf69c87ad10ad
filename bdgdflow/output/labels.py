"""What a person calls the codes that a result stores."""

from network.common.text import Text

STATUSES = {
    "ok": Text("solved"),
    "partial": Text("partial"),
    "failed": Text("failed"),
}
SEVERITIES = {
    "error": Text("error"),
    "warning": Text("warning"),
    "info": Text("note"),
}
ORIGINS = {
    "run": Text("fact of the run"),
    "default": Text("default value"),
    "file": Text("settings file"),
    "override": Text("given for this run"),
}
LEVELS = {"MV": Text("MV"), "LV": Text("LV")}
DEVICE_KINDS = {
    "breaker": Text("breaker"),
    "recloser": Text("recloser"),
    "sectionaliser": Text("sectionaliser"),
    "fuse": Text("fuse"),
    "reclosing_fuse": Text("reclosing fuse"),
    "switch": Text("switch"),
}
# Each is also a spelling that a table of edits accepts, so that the workbook's sheet can be given back.
ACTIONS = {
    "conductor": Text("conductor", context="edit"),
    "phases": Text("phases", context="edit"),
    "transformer": Text("transformer", context="edit"),
    "tap": Text("tap", context="edit"),
    "link": Text("fuse link", context="edit"),
    "relay": Text("relay", context="edit"),
    "open": Text("open", context="edit"),
    "close": Text("close", context="edit"),
    "remove": Text("remove", context="edit"),
    "remote": Text("remote control", context="edit"),
    "in_series": Text("in series", context="edit"),
    "source_voltage": Text("source voltage", context="edit"),
    "regulator_target": Text("regulator target", context="edit"),
    "new_span": Text("new span", context="edit"),
    "new_regulator": Text("new regulator", context="edit"),
    "new_recloser": Text("new recloser", context="edit"),
    "new_fuse": Text("new fuse", context="edit"),
    "new_switch": Text("new switch", context="edit"),
    "new_transformer": Text("new transformer", context="edit"),
    "new_capacitor": Text("new capacitor", context="edit"),
    "new_load": Text("new load", context="edit"),
    "new_plant": Text("new plant", context="edit"),
}
_MONTH_NAMES = Text("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec")
MONTHS = dict(enumerate(map(Text.verbatim, _MONTH_NAMES.pt.split(), _MONTH_NAMES.en.split()), start=1))
DAY_TYPES = {
    "DU": Text("working day"),
    "SA": Text("Saturday"),
    "DO": Text("Sunday or holiday"),
}


def hour_name(month: int, day_type: str, hour: int) -> Text:
    named = Text("{month}, {day}, {hour} h")
    return named.format(month=MONTHS[month], day=DAY_TYPES[day_type], hour=hour)


def stored_hour_name(stored: str) -> Text:
    """Of an hour stored as `07 DU 19h`."""
    month, day_type, hour = stored.removesuffix("h").split()
    return hour_name(int(month), day_type, int(hour))
