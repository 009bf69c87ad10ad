"""Finds the messages in the source. `make messages` runs this to bring the catalogue up to date."""

import ast
import re
from pathlib import Path

from babel.messages import Catalog
from babel.messages.pofile import write_po

from network.common.text import CATALOGUE, catalogue

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("network", "bdgd_ingest", "analysis", "bdgdflow", "qgis_plugin")
# A call that takes an English message -> the message's place among its arguments.
CALLS = {"Text": 0, "say": 0, "note": 0, "setting": 1, "column": 2, "_number": 3}
_FIELD = re.compile(r"{(?:[^{}]|{[^{}]*})*}")
HEADER = """\
# All that bdgdflow and its QGIS plugin say in Portuguese, in the order of the source files.
# Edit each msgstr freely. Keep every {field} as it stands in the msgid; the fields may change places."""


def source_files():
    return [path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py"))]


def messages_in(path):
    """The context, English and English plural of each message. One with no words needs no translation."""
    calls = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
        name = getattr(call.func, "attr", getattr(call.func, "id", None))
        keywords = {each.arg: _literal(each.value) for each in call.keywords}
        given = [_literal(each) for each in call.args[CALLS[name] :]] if name in CALLS else []
        english, plural, *_ = [*(given or [keywords.get("help")]), None]
        plural = plural if name in ("Text", "say") else None
        if english not in (None, "pt", "en") and re.search(r"[A-Za-z]", _FIELD.sub("", plural or english)):
            yield keywords.get("context"), english, plural


def _literal(node):
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def update_catalogue():
    """Add the new messages untranslated, and drop those that the source no longer has."""
    updated = Catalog()
    for path in source_files():
        for context, english, plural in messages_in(path):
            forms = [*catalogue().get((context, english), ()), "", ""]
            message = ((english, plural), tuple(forms[:2])) if plural else (english, forms[0])
            updated.add(*message, [(path.relative_to(ROOT).as_posix(), None)], context=context)
    for message in updated:
        message.flags.clear()
    with CATALOGUE.open("wb") as file:
        file.write(f'{HEADER}\nmsgid ""\nmsgstr ""\n"Language: pt_BR\\n"\n'.encode())
        file.write(b'"Content-Type: text/plain; charset=UTF-8\\n"\n')
        file.write(b'"Plural-Forms: nplurals=2; plural=(n != 1);\\n"\n\n')
        write_po(file, updated, width=110, omit_header=True, include_lineno=False)


if __name__ == "__main__":
    update_catalogue()
