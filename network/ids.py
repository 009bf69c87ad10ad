"""Ids as users type them."""

from __future__ import annotations


def loosely(name: str) -> str:
    """What is left of an id after a spreadsheet has taken it for a number, or a typist has lost its case."""
    number, _, decimals = name.replace(",", ".").partition(".")
    if number.isdecimal() and decimals.isdecimal():
        name = f"{number}.{decimals.rstrip('0')}".rstrip(".")
    return name.casefold().lstrip("0")
