import re
from pathlib import Path

import bdgdflow
from bdgdflow.base.layers import result_layers
from bdgdflow.studies import STUDIES, load_settings

DOCS = Path(__file__).resolve().parents[2] / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


def examples(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), flags=re.DOTALL)


def test_the_example_of_a_feeder_built_in_code_runs():
    names = {}
    exec(examples("python-api", "python")[-1], names)
    assert names["result"].feeders["status"][0] == "ok"
    assert 0 < names["fault"].current_a < names["result"].feeders["ik1_head_a"][0]


def test_the_example_settings_file_is_valid(tmp_path):
    (tmp_path / "typical.toml").write_text(examples("settings", "toml")[0], encoding="utf-8")
    assert load_settings(tmp_path / "typical.toml").given()["source.fault_3ph_mva"] == 180


def test_every_public_name_settings_group_and_column_is_documented():
    assert [name for name in bdgdflow.__all__ if name not in page("python-api")] == ["__version__"]
    assert [group for group in load_settings().groups if f"`{group}`" not in page("settings")] == []
    columns = {
        name for layer in result_layers(STUDIES.named(("flow", "faults"))).values() for name in layer.columns
    }
    assert [name for name in columns if f"`{name}`" not in page("output")] == []
