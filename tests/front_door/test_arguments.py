"""A wrong argument to a public function is named, and what can be understood is taken."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

import bdgdflow
from bdgdflow import InputError

FUNCTIONS = [name for name in bdgdflow.__all__ if inspect.isfunction(getattr(bdgdflow, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_of_every_function_refuses_a_data_frame(name, town_result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(bdgdflow, name)
    parameters = inspect.signature(function).parameters
    needed = {
        key: town_result if key == "result" else "x"
        for key, each in parameters.items()
        if each.default is each.empty
    }
    for key in parameters:
        with pytest.raises(InputError, match=f'"{key}" cannot be of type DataFrame'):
            function(**needed | {key: pd.DataFrame({"a": [1]})})
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"jobs": -3}, '"jobs" cannot be -3'),
        ({"jobs": 1.5}, "whole number"),
        ({"jobs": "2"}, "whole number"),
        ({"overwrite": "no"}, "True or False"),
        ({"overrides": [("load.scale", 2)]}, "KEY=VALUE"),
        ({"studies": [1]}, "list of names"),
        ({"progress": True}, "function"),
        ({"feeders": "F2"}, '"feeders" chooses among'),
        ({"substations": ["S"]}, '"substations" chooses among'),
    ],
)
def test_a_wrong_argument_to_run_is_named(one_line, keywords, said):
    with pytest.raises(InputError, match=said):
        bdgdflow.run(one_line(), **keywords)


def test_paths_results_and_feeders_do_not_stand_for_each_other(town_result, one_line):
    with pytest.raises(InputError, match="open_result"):
        bdgdflow.voltage_profile(town_result.path, "VEX01")
    with pytest.raises(InputError, match="of type Result"):
        bdgdflow.run(town_result)
    with pytest.raises(InputError, match="Give a path, as text"):
        bdgdflow.check(one_line())
    with pytest.raises(InputError, match="cannot be None"):
        bdgdflow.feeders(None)
    with pytest.raises(InputError, match='"feeder" chooses among'):
        bdgdflow.fault_at(one_line(), "B", feeder="F2")
    assert bdgdflow.fault_at(one_line(), "B", feeder="F1").current_a > 0


def test_values_from_pandas_and_numpy_are_taken(town):
    chosen = bdgdflow.feeders(town)["feeder"].head(1)
    result = bdgdflow.run(
        town,
        feeders=chosen,
        substations=None,
        studies=(name for name in ["flow"]),
        jobs=np.int64(1),
        overwrite=np.True_,
    )
    assert result.feeders["feeder"].tolist() == ["VEX01"]


def test_a_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(bdgdflow.run)) is bdgdflow.run
