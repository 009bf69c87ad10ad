"""How a finding's sentence names a row of the BDGD."""

from network.common.text import Text

_LONGEST_ID = 36  # a GUID; ANEEL publishes consumers and plants under hashes of 64 characters
_SWITCH = Text("Switch {name}", context="subject")
_CONSUMER = Text("Consumer {name}", context="subject")
_GENERATOR = Text("Generator {name}", context="subject")
_ROW = Text("Row {name}", context="subject")
_SUBJECTS = {
    "SSDMT": Text("MV segment {name}", context="subject"),
    "SSDBT": Text("LV segment {name}", context="subject"),
    "RAMLIG": Text("Service drop {name}", context="subject"),
    "UNTRMT": Text("Transformer {name}", context="subject"),
    "UNREMT": Text("Regulator {name}", context="subject"),
    "UNCRMT": Text("Capacitor bank {name}", context="subject"),
    "PIP": Text("Street light {name}", context="subject"),
    "UNSEMT": _SWITCH,
    "UNSEBT": _SWITCH,
    "UCMT": _CONSUMER,
    "UCBT": _CONSUMER,
    "UGMT": _GENERATOR,
    "UGBT": _GENERATOR,
}


def short_id(cod_id: str | None) -> str:
    """Enough to recognise it. The finding's own column keeps the whole id."""
    return f"{cod_id[:10]}…" if cod_id and len(cod_id) > _LONGEST_ID else cod_id or "?"


def element_name(layer: str, cod_id: str | None) -> Text:
    """The words that open a sentence about this row."""
    return _SUBJECTS.get(layer, _ROW).format(name=short_id(cod_id))
