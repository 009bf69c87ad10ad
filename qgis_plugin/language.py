"""Portuguese or English, following QGIS's language."""

from __future__ import annotations

import sys
import unicodedata
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType


def _engine_text_module() -> ModuleType:
    """The engine's catalogue serves the plugin too. Loaded by path, as QGIS must not see the engine."""
    plugin = Path(__file__).resolve().parent
    engine = plugin / "bundled" if (plugin / "bundled").is_dir() else plugin.parent
    spec = spec_from_file_location(f"{__name__}_text", engine / "network" / "common" / "text.py")
    if not spec or not spec.loader:
        raise ImportError(engine)
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    del sys.modules[spec.name]  # dataclasses needed it there, and QGIS would leave it at unload
    return module


_text = _engine_text_module()
_language = "en"


def follow_locale(locale: str | None) -> None:
    global _language
    _language = "pt" if (locale or "").lower().startswith("pt") else "en"


def language() -> str:
    return _language


def say(english: str, plural: str | None = None, *, context: str | None = None, **values: object) -> str:
    text = _text.Text(english, plural, context=context)
    return (text.format(**values) if values else text).say(_language)


def decimal_mark() -> str:
    return say("{half}", half=0.5)[1]


def folded(text: str) -> str:
    """Without case or accents: "sao joao" finds "SÃO JOÃO"."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def split_names(text: str) -> list[str]:
    """Names separated by semicolons or, where there is none, by commas."""
    return [name.strip() for name in text.split(";" if ";" in text else ",") if name.strip()]
