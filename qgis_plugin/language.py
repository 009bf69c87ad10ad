"""Portuguese or English, following QGIS's language."""

from __future__ import annotations

_language = "en"


def follow_locale(locale: str | None) -> None:
    global _language
    _language = "pt" if (locale or "").lower().startswith("pt") else "en"


def language() -> str:
    return _language


def say(pt: str, en: str) -> str:
    return pt if _language == "pt" else en


def number(value: float, decimals: int = 0) -> str:
    text = f"{value:,.{decimals}f}"
    return say(text.translate(str.maketrans(",.", ".,")), text)


def split_names(text: str) -> list[str]:
    """Names separated by semicolons or, where there is none, by commas."""
    return [name.strip() for name in text.split(";" if ";" in text else ",") if name.strip()]
