"""The HTML report, read back as a browser would parse it."""

import base64
import hashlib
import json
import math
import shutil
import sqlite3
from contextlib import closing
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl
import pyproj
import pytest

import bdgdflow
from bdgdflow.charts.stored import feeder_row
from bdgdflow.common.samples import sample_path
from bdgdflow.report import page as report_page
from bdgdflow.report.composer import Composer
from bdgdflow.report.verdict import headline
from bdgdflow.studies.flow.report import _regulators
from bdgdflow.studies.probability.columns import NO_TRIP
from network.common.errors import InputError
from sample_data import town_tables, write_geopackage

MARKUP, FORMULA = "<b>x</b>]]>'; --", "=1+1"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.scripts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem == "script":
            self.scripts.append((self.tags[-1][1].get("type"), data))
        else:
            self.texts.append(data.strip())

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]

    def chart_words(self):
        images = [base64.b64decode(source.partition(",")[2]) for source in self.values("src")]
        return [" ".join(ElementTree.fromstring(image).itertext()) for image in images]


def report(result, folder, *arguments, **options):
    return Page(bdgdflow.write_report(result, folder / "relatório de teste.html", *arguments, **options))


@pytest.fixture(scope="module")
def page(town, tmp_path_factory):
    return report(town, tmp_path_factory.mktemp("report"), feeders=["VEX02"])


def test_the_report_needs_nothing_but_itself(page):
    assert all(source.startswith("data:") for source in page.values("src"))
    assert {link.removeprefix("#") for link in page.values("href")} <= set(page.values("id"))
    assert not {"link", "iframe"} & {tag for tag, _ in page.tags}
    (script,) = [text for kind, text in page.scripts if kind is None]
    allowed = f"script-src 'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
    assert any(
        policy.startswith("default-src 'none'") and policy.endswith(allowed)
        for policy in page.values("content")
    )


def test_the_first_page_leads_with_the_worst_problem_and_the_work_to_do(town, page):
    opening = page.text.partition("Alimentador VEX02")[0]
    assert town.problems.nsmallest(1, "rank")["message"].iloc[0] in opening
    assert town.works.nsmallest(1, "rank")["message"].iloc[0] in opening


def test_the_map_is_in_metres_and_a_click_tells_of_each_transformer(town, page):
    tips = next(json.loads(text) for kind, text in page.scripts if kind == "application/json")
    transformers = town.layer("transformers", "VEX02").iloc[[0, -1]]
    places = [
        next(tip[:2] for tip in tips if f"Código: {name}\n" in tip[2] and "kVA" in tip[2])
        for name in transformers["cod_id"]
    ]
    true_m = pyproj.Geod(ellps="GRS80").line_length(transformers.geometry.x, transformers.geometry.y)
    assert math.dist(*places) == pytest.approx(true_m, rel=0.01)


def test_each_study_has_its_section_and_charts(town, page):
    for title in ("Premissas", "Fluxo de potência", "Curto-circuito", "Proteção", "Apontamentos"):
        assert title in page.texts
    charts = " ".join(page.values("alt"))
    for title in (
        "Perfil",
        "Coordenograma",
        "Curvas diárias",
        "capacitores",
        "das faltas",
    ):
        assert title in charts
    assert all(message in page.text for message in town.layer("assumptions", "VEX02")["message"])


def test_what_several_studies_could_say_is_said_once(page):
    assert page.text.count("Toda corrente de falta depende dele") == 1
    assert "Transformadores mais carregados" not in page.text  # the list of remedies has them


def test_a_table_that_is_cut_short_names_the_sheet_and_counts_its_rows(town, page):
    count = town.layer("restorations", "VEX02")["unrestored_consumers"].gt(0).sum()
    assert f'5 de {count} linhas; veja "{town.titles["restorations"]}" na planilha' in page.texts


def test_the_verdict_gives_the_stored_figures(town, page):
    row = feeder_row(town, "VEX02")
    assert "Requer intervenção" in page.texts
    assert f"{row['v_min_pu']:.3f}".replace(".", ",") in page.texts
    for topic, count in town.layer("problems", "VEX02")["topic"].value_counts().items():
        assert f"{topic}: {count}" in page.text
    assert f"Sobrecarga no transformador {row['most_loaded_transformer']}" in page.text
    assert "ESTIMADO" in page.text
    assert not {"nan", "None", "<NA>"} & set(page.texts)


def test_the_worst_lv_bus_is_listed_with_its_own_transformer(town, page):
    pac = feeder_row(town, "VEX02")["v_min_pac"]
    drops = town_tables()["RAMLIG"].set_index("PAC_2")
    cells = [text for text in page.texts if text]
    assert cells[cells.index(pac) :][:3] == [pac, "BT", drops.at[pac, "UNI_TR_MT"]]


@pytest.mark.parametrize(
    ("change", "severities", "expected"),
    [
        ({}, (), "No problem in what was assessed"),
        ({}, ("warning",), "Needs attention"),
        ({}, ("warning", "error"), "Needs action"),
        ({"error_count": 1}, ("error",), "Result incomplete or in doubt"),
        ({"status": "partial", "message": "Why."}, (), "Result incomplete or in doubt"),
        ({"failed_studies": "year", "message": "Why."}, (), "Result incomplete or in doubt"),
        ({"status": "failed", "failed_studies": "flow"}, (), "A study failed"),
        ({"status": "failed", "message": "Why."}, (), "Could not be studied"),
    ],
)
def test_a_verdict_is_never_calmer_than_its_status_or_its_problems(town, change, severities, expected):
    assert headline(Composer(town, "en"), feeder_row(town, "VEX01") | change, severities).text == expected


def test_a_regulator_that_feeds_nothing_is_pointed_out(town, page, monkeypatch):
    assert "Nenhuma carga é alimentada" not in page.text
    stored = Composer.rows
    monkeypatch.setattr(Composer, "rows", lambda self, *given: stored(self, *given).assign(i_max_a=0.0))
    *_, warning = _regulators(Composer(town, "pt", feeder_row(town, "VEX02")))
    assert town.layer("regulators", "VEX02")["cod_id"].iloc[0] in warning.text and warning.tone == "warning"


def test_a_small_chance_is_not_shown_as_none():
    assert NO_TRIP.shown(0.001).pt == "< 0,01"
    assert NO_TRIP.shown(0.0).en == "0.00"


def test_names_stay_text_in_the_report_its_charts_and_the_spreadsheet(tmp_path):
    tables = town_tables()
    for layer, table in tables.items():
        if (column := "COD_ID" if layer == "CTMT" else "CTMT") in table:
            table[column] = table[column].map({"VEX01": MARKUP, "VEX02": FORMULA})
    tables["CTMT"]["NOME"] = ['"><script>{{ 7 * 7 }}', "{0} $\\x$"]
    result = bdgdflow.run(write_geopackage(tables, tmp_path / "names.gpkg"), studies=["flow"], language="en")

    page = report(result, tmp_path)
    assert {MARKUP, FORMULA, *tables["CTMT"]["NOME"]} <= set(page.texts)
    assert "b" not in {tag for tag, _ in page.tags}
    assert [kind for kind, _ in page.scripts] == ["application/json", "application/json", None]
    assert any(f"Voltage profile of {MARKUP}" in words for words in page.chart_words())

    book = openpyxl.load_workbook(bdgdflow.write_xlsx(result, tmp_path / "names.xlsx"))
    assert {(cell.value, cell.data_type) for cell in book["Feeders"]["A"][1:]} == {
        (MARKUP, "s"),
        (FORMULA, "s"),
    }
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_two_thousand_feeders_are_all_listed_and_the_rest_is_said(town, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "MOST_CHAPTERS", 0)
    path = shutil.copy(town.path, tmp_path / "many.gpkg")
    with closing(sqlite3.connect(path)) as database, database:
        for (trigger,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')
        database.executemany(
            "INSERT INTO feeders (feeder, rank, status, message) VALUES (?, ?, 'failed', 'No source.')",
            [(f"F{number}", number) for number in range(3, 2001)],
        )
    page = report(bdgdflow.open_result(path), tmp_path, "en")
    assert {f"F{number}" for number in range(3, 2001)} <= set(page.texts)
    assert "Of the 2,000 feeders, 0 have a chapter" in page.text
    assert "50 of 1,998 rows" in page.text
    assert "are in Portuguese" in page.text


def test_a_failed_feeder_and_a_file_without_geometry_are_explained(tmp_path):
    tables = {
        layer: table.drop(columns="geometry", errors="ignore") for layer, table in town_tables().items()
    }
    for layer in ("SSDMT", "UNSEMT", "UNREMT"):
        tables[layer] = tables[layer][tables[layer]["CTMT"] == "VEX01"]
    result = bdgdflow.run(write_geopackage(tables, tmp_path / "bare.gpkg"), studies=["flow"], language="en")
    page = report(result, tmp_path)
    assert "Could not be studied" in page.texts
    assert feeder_row(result, "VEX02")["message"] in page.text
    assert "The lines of VEX01 have no geometry." in page.texts


def test_a_check_has_a_report_too(tmp_path):
    page = report(bdgdflow.check(sample_path("jatai.gpkg"), language="en"), tmp_path)
    assert "BDGD check" in page.texts
    assert page.values("aria-label") == ["Findings"]


@pytest.mark.parametrize(
    ("write", "name"), [(bdgdflow.write_report, "a.html"), (bdgdflow.write_xlsx, "a.xlsx")]
)
def test_a_bad_call_leaves_files_whole(town, tmp_path, write, name):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match='Did you mean "VEX02"'):
        write(town, tmp_path / name, feeders=["VEX-02"])
    with pytest.raises(InputError, match="does not exist"):
        write(town, tmp_path / "nowhere" / name)
    with pytest.raises(InputError, match="does not end in"):
        write(town, town.path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
