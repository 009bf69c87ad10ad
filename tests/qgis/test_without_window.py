"""The algorithms, through `qgis_process` with no display, and in a model."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import processing
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsVectorLayer,
)

from tests.qgis.user import PLUGIN, ROOT, TOWN, features

# Debian 12's `qgis_process` is a launcher that hands the real program an option it refuses (qgis/QGIS#57683).
PROGRAM = shutil.which("qgis_process.bin", path=Path(sys.prefix, "bin")) or Path(
    sys.prefix, "bin/qgis_process"
)


@pytest.fixture(scope="module")
def qgis_process(installed, private_folder, tmp_path_factory):
    """Runs in a profile of its own, which has the plugin and the environment and nothing else."""
    home = tmp_path_factory.mktemp("lar")
    profile = home / "QGIS/QGIS3/profiles/default"
    plugin = Path("python/plugins", PLUGIN)
    shutil.copytree(Path(QgsApplication.qgisSettingsDirPath(), plugin), profile / plugin)
    (profile / private_folder.name).symlink_to(private_folder)
    variables = {**os.environ, "XDG_DATA_HOME": str(home), "QT_QPA_PLATFORM": "offscreen"}
    del variables["DISPLAY"]

    def run(*arguments):
        return subprocess.run(
            [PROGRAM, *arguments],
            env=variables,
            capture_output=True,
            text=True,
            timeout=300,
        )

    enabling = run("plugins", "enable", PLUGIN)
    assert enabling.returncode == 0, enabling.stderr
    return run


def test_qgis_process_runs_the_studies_on_paths_with_spaces_and_accents(qgis_process, results):
    source, output = shutil.copy(TOWN, results / "cidade São João.gpkg"), results / "saída nº 1.gpkg"
    given = [f"SOURCE={source}", f"OUTPUT={output}", "FEEDERS=VEX02", "OVERRIDES=source.voltage_pu=1.03"]
    done = qgis_process("run", "bdgdflow:run", "--json", "--", *given, f"REPORT={results / 'relatório.html'}")
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)["results"]
    assert (answer["OUTPUT"], answer["FAILED"]) == (str(output), 0)
    (head,) = features(QgsVectorLayer(answer["BUSES_LAYER"]), "number = 0")
    assert (head["feeder"], head["v_min_pu"]) == ("VEX02", pytest.approx(1.03))
    assert "VEX02" in Path(answer["REPORT"]).read_text(encoding="utf-8")
    assert len(list(results.iterdir())) == 3


def test_qgis_process_fails_with_a_sentence(qgis_process, results):
    done = qgis_process(
        "run", "bdgdflow:run", "--", f"SOURCE={TOWN}", "FEEDERS=VEX1", f"OUTPUT={results / 'a.gpkg'}"
    )
    assert done.returncode != 0
    assert "VEX01" in done.stderr and "Traceback" not in done.stderr
    assert list(results.iterdir()) == []


def test_installing_needs_consent(installed, private_folder):
    with pytest.raises(QgsProcessingException, match="AGREE"):
        processing.run("bdgdflow:install", {})
    assert (private_folder / "bin/python").exists()


def test_a_model_chains_our_algorithms_into_one_of_qgis(user):
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm("modelo")
    steps = {
        "extract": (
            "bdgdflow:convert",
            {"SOURCE": str(TOWN), "FEEDERS": "VEX01", "OUTPUT": "TEMPORARY_OUTPUT"},
        ),
        "study": ("bdgdflow:run", {"SOURCE": ("extract", "OUTPUT"), "STUDIES": [0], "LOAD": False}),
        "count": ("qgis:listuniquevalues", {"INPUT": ("study", "LINES_LAYER"), "FIELDS": "feeder"}),
    }
    for name, (algorithm, parameters) in steps.items():
        step = QgsProcessingModelChildAlgorithm(algorithm)
        step.setChildId(name)
        for key, value in parameters.items():
            given = (
                source.fromChildOutput(*value) if isinstance(value, tuple) else source.fromStaticValue(value)
            )
            step.addParameterSources(key, [given])
        model.addChildAlgorithm(step)
    assert processing.run(model, {})["CHILD_RESULTS"]["count"]["UNIQUE_VALUES"] == "VEX01"
    assert user.result is None


def test_every_other_command_has_an_algorithm_that_writes_its_file(user, results):
    def written(algorithm, name, **parameters):
        return Path(
            processing.run(f"bdgdflow:{algorithm}", {**parameters, "OUTPUT": str(results / name)})["OUTPUT"]
        )

    town = {"SOURCE": str(TOWN), "LOAD": False}
    assert "VEX02,Bairro Sul" in written("feeders", "a.csv", **town).read_text(encoding="utf-8")
    assert QgsVectorLayer(f"{written('check', 'b.gpkg', **town)}|layername=findings").featureCount() > 0
    assert (written("exportopendss", "c", **town, FEEDER="VEX01") / "master.dss").is_file()
    template = written("settings", "d.toml")
    result = str(written("run", "e.gpkg", **town, FEEDERS="VEX01", SETTINGS=str(template)))
    fuse = features(QgsVectorLayer(f"{result}|layername=devices"), "kind = 'fuse' AND zone = cod_id")[0][
        "cod_id"
    ]
    assert fuse in written("chart", "f.svg", RESULT=result, DEVICE=fuse).read_text(encoding="utf-8")
    assert "VEX01" in written("report", "g.html", RESULT=result).read_text(encoding="utf-8")
    assert written("xlsx", "h.xlsx", RESULT=result).read_bytes().startswith(b"PK")
    assert written("kmz", "j.kmz", RESULT=result, VIEW="loading").read_bytes().startswith(b"PK")
    assert QgsVectorLayer(
        f"{written('compare', 'k.gpkg', BEFORE=result, AFTER=result)}|layername=lines"
    ).isValid()
    pac = features(QgsVectorLayer(f"{result}|layername=consumers"), "level = 'LV'")[0]["pac"]
    (results / "pedidos.csv").write_text(f"pac,solar_kw\n{pac},2\n")
    verdicts = written("connect", "l.gpkg", **town, REQUESTS=str(results / "pedidos.csv"))
    assert QgsVectorLayer(f"{verdicts}|layername=requests").featureCount() == 1
    tables = ROOT / "docs/examples/meshed"
    assert written("probability", "i.xlsx", TABLES=str(tables / "lines.csv")).read_bytes().startswith(b"PK")
