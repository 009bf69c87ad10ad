"""Which language to speak. Imports none of our other packages, so that it can report their absence."""

import locale
import os
import sys


def system_language() -> str:
    """`pt` where the user's system speaks Portuguese, else `en`."""
    names = [os.environ.get(variable, "") for variable in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")]
    if sys.platform == "win32":
        import ctypes

        names.append(locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), ""))
    spoken = next((name for name in names if name), "")
    return "pt" if spoken.lower().startswith("pt") else "en"


def checked_language(name: str) -> str:
    """`pt` or `en`, from any of their usual spellings (`pt-BR`, `en_US`)."""
    language = name.strip().lower().replace("_", "-").partition("-")[0]
    if language in ("pt", "en"):
        return language

    from network.common.errors import InputError
    from network.common.text import Text

    cause = Text('The language "{name}" is not available.')
    raise InputError(cause.format(name=name), Text("Use pt or en."))
