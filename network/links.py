"""The names of fuse links."""

import re

_LINK_NAME = re.compile(r"(\d+(?:\.\d+)?)([A-Z]+)")


def link_name(text: str) -> str | None:
    """The one spelling of a link ("15 k" is 15K; "0,5H" and ANEEL's "05H" are 0.5H), or else None."""
    squeezed = re.sub(r"[\s-]", "", text).upper().replace(",", ".")
    match = _LINK_NAME.fullmatch(re.sub(r"^0(\d)H$", r"0.\1H", squeezed))
    return f"{float(match[1]):g}{match[2]}" if match and float(match[1]) > 0 else None
