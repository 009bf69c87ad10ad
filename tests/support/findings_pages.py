"""Writes the tables of the two pages on findings from the catalogue. `make messages` runs it."""

import importlib
import pkgutil
import re
from pathlib import Path

from bdgdflow.checks.table import ANEEL_CHECKS, CHECKS_BY_TOPIC
from bdgdflow.output.labels import SEVERITIES
from network.common.findings import Rule

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = {"en": DOCS / "findings.md", "pt": DOCS / "findings.pt-BR.md"}
HEADINGS = {
    "en": "| Code | Severity | What was found, and what was done |",
    "pt": "| Código | Gravidade | O que foi encontrado e o que foi feito |",
}


def data_rules():
    found = set()
    for package in map(importlib.import_module, ("network", "bdgd_ingest")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            names = vars(importlib.import_module(module.name))
            found |= {value for value in names.values() if isinstance(value, Rule)}
    return found


def page(language):
    severities = {rule.code: rule.severity for rule in data_rules()}
    lines = ["<!-- The tables are generated: edit bdgdflow/checks/table.py or the catalogue. -->"]
    for topic, checks in CHECKS_BY_TOPIC.items():
        lines += ["", f"## {topic.say(language)}", "", HEADINGS[language], "|---|---|---|"]
        for code, meaning in checks.items():
            severity = severities[code] if language == "en" else SEVERITIES[severities[code]].pt
            lines.append(
                f"| `{code}` | {severity} | {'**ANEEL.** ' * (code in ANEEL_CHECKS)}{meaning.say(language)} |"
            )
    tables = "\n".join([*lines, "", "<!-- end -->"])
    return re.sub("<!--.*<!-- end -->", lambda _: tables, PAGES[language].read_text("utf-8"), flags=re.DOTALL)


if __name__ == "__main__":
    for language, path in PAGES.items():
        path.write_text(page(language), encoding="utf-8", newline="\n")
