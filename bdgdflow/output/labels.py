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
