import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

import bdgdflow

NOTEBOOK = Path(__file__).resolve().parents[2] / "docs" / "examples" / "town.ipynb"


def test_the_example_notebook_runs_and_its_figures_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, shown = {}, []
    for cell in json.loads(NOTEBOOK.read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            assert cell["outputs"] == []
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), NOTEBOOK.name, "exec"), names)
            shown.append(eval(compile(ast.Expression(last.value), NOTEBOOK.name, "eval"), names))
    pictures = [value._repr_png_()[:4] for value in shown if hasattr(value, "savefig")]
    assert pictures == [b"\x89PNG"] * 2
    assert all(len(value) for value in shown if hasattr(value, "columns"))
    assert not any(tmp_path.iterdir())


def test_a_figure_shows_without_pyplot(town_result):
    script = (
        "import sys, bdgdflow;"
        "bdgdflow.voltage_profile(bdgdflow.open_result(sys.argv[1]), 'VEX01')._repr_png_();"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, town_result.path], check=True)


def test_the_samples_have_names():
    assert [bdgdflow.sample(name).name for name in ("town", "jatai", "jatai.toml")] == [
        "town.gpkg",
        "jatai.gpkg",
        "jatai.toml",
    ]
    with pytest.raises(bdgdflow.InputError, match='Did you mean "jatai"'):
        bdgdflow.sample("jataí")
