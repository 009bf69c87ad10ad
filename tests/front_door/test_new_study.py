"""A study is one folder and one entry in the table. Nothing else has to know of it."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import bdgdflow
from bdgdflow.common.samples import sample_path
from bdgdflow.studies import STUDIES, STUDY_NAMES

ROOT = Path(bdgdflow.__file__).parents[1]
TOY = {
    "__init__.py": """
from bdgdflow.output.columns import column
from bdgdflow.output.styles import LayerStyle, View, graduated
from bdgdflow.base.study import Problem, Study, StudyOutput, extreme
from network.common.text import Text

SPANS = Text("Spans")
COLUMN = column("span_m", "real", "Span")

def run(context):
    span_m = 1000 * context.feeder.lines["length_km"]
    return StudyOutput(columns={"lines": {"span_m": span_m}}, feeder_row={"longest_m": span_m.max()})

def problems(feeder):
    for row in extreme(feeder.layer("lines"), "span_m"):
        yield Problem("long_span", "error", 99, Text("A span is too long."), SPANS, "spans", "lines", row)

STUDY = Study(
    name="toy",
    title=Text("Span lengths"),
    run=run,
    columns={"lines": (COLUMN,), "feeders": (column("longest_m", "real", "Longest", 4),)},
    views=(View("spans", SPANS, (LayerStyle("lines", SPANS, "span_m", graduated((50, 100))),)),),
    problems=problems,
    summary=lambda feeders: [Text("Spans were measured.")],
)
""",
    "charts.py": """
from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import new_chart
from network.common.text import Text

CHARTS = (Chart("spans", Text("Spans"), lambda result, feeder, language: new_chart("Span chart")[0]),)
""",
    "report.py": """
from bdgdflow.studies.toy.charts import CHARTS

def blocks(page):
    return page.chart(CHARTS[0].draw, page.key_figures("longest_m"))
""",
}


def test_a_new_study_appears_everywhere(tmp_path):
    for package in ("analysis", "bdgd_ingest", "bdgdflow", "network"):
        shutil.copytree(ROOT / package, tmp_path / package)
    studies = tmp_path / "bdgdflow" / "studies"
    (studies / "toy").mkdir()
    for name, source in TOY.items():
        (studies / "toy" / name).write_text(source, encoding="utf-8")
    table = studies / "__init__.py"
    table.write_text(table.read_text("utf-8").replace("STUDY_NAMES = (", 'STUDY_NAMES = ("toy", '), "utf-8")

    def python(*arguments, request=None):
        return subprocess.run(
            [sys.executable, "-m", *arguments],
            input=request and json.dumps({"language": "en", **request}),
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONUTF8": "1"},
            capture_output=True,
            encoding="utf-8",
            check=True,
        ).stdout

    assert "toy" in python("bdgdflow", "run", "--help")
    options = ["--studies", "toy", "-o", "toy.gpkg", "--report", "toy.html", "--lang", "en"]
    summary = python("bdgdflow", "run", str(sample_path("jatai.gpkg")), *options)
    assert "Spans were measured." in summary and "A span is too long." in summary

    with closing(sqlite3.connect(tmp_path / "toy.gpkg")) as result:
        (longest_m,) = result.execute("SELECT max(span_m) FROM lines").fetchone()
        worst = result.execute("SELECT kind, view, geom NOTNULL FROM problems WHERE rank = 1").fetchone()
        assert worst == ("long_span", "spans", True)
        assert result.execute("SELECT name FROM views ORDER BY position").fetchone() == ("spans",)

    report = (tmp_path / "toy.html").read_text("utf-8")
    for said in ("<h3>Span lengths</h3>", f"{longest_m:,.4f}", 'alt="Span chart"', "A span is too long."):
        assert said in report

    described = json.loads(python("bdgdflow.bridge", request={"command": "describe", "arguments": {}}))
    assert (described["answer"]["studies"][0]["name"], described["answer"]["studies"][0]["title"]) == (
        "toy",
        "Span lengths",
    )
    arguments = {"result": "toy.gpkg", "feeder": "JATAI", "bus": None, "device": None, "chart": None}
    charted = json.loads(python("bdgdflow.bridge", request={"command": "chart", "arguments": arguments}))
    assert charted["answer"]["charts"] == {"spans": "JATAI: Spans"}


@pytest.mark.parametrize("name", STUDY_NAMES)
def test_no_study_forgets_a_part(name):
    each = STUDIES[name]
    assert (
        each.name == name and each.views and STUDIES.module(each, "charts").CHARTS and each.columns["feeders"]
    )
    assert (ROOT / "bdgdflow" / "studies" / name / "report.py").is_file()
