import importlib
import pkgutil
import re
from pathlib import Path
from string import Formatter

import pytest

from network.common.findings import Rule

PAGE = Path(__file__).resolve().parents[2] / "docs" / "findings.md"


@pytest.fixture(scope="module")
def rules():
    found = set()
    for package in map(importlib.import_module, ("network", "bdgd_ingest")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            names = vars(importlib.import_module(module.name))
            found |= {value for value in names.values() if isinstance(value, Rule)}
    return found


def test_the_page_lists_every_code_once_with_its_severity(rules):
    listed = re.findall(r"^\| `(\w+)` \| (error|warning|info) \|", PAGE.read_text(encoding="utf-8"), re.M)
    assert sorted(listed) == sorted((rule.code, rule.severity) for rule in rules)


def test_both_languages_give_the_same_figures(rules):
    for rule in rules:
        pt, en = (
            {part[1:3] for part in Formatter().parse(rule.message.say(lang)) if part[1]}
            for lang in ("pt", "en")
        )
        assert pt == en, rule.code
