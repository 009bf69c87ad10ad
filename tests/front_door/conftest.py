import pytest

import bdgdflow
from bdgdflow.cli.app import run_command_line
from bdgdflow.common.samples import town_path


@pytest.fixture(autouse=True)
def english_system(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "en_GB")


@pytest.fixture(scope="session")
def town():
    return town_path()


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder; gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = run_command_line([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


@pytest.fixture
def one_line():
    """13.8 kV and 100 MVA, a breaker, 2 km of 0.3 + j0.4 Ω/km, and a load."""

    def build(kw=900.0, name="F1"):
        cable = bdgdflow.LineType.from_sequence("cable", 0.3 + 0.4j, 0.9 + 1.2j, ampacity_a=200)
        builder = bdgdflow.FeederBuilder(name, "S", 13.8, fault_3ph_mva=100, x_over_r=4 / 3)
        builder.switch("S", "A", kind="breaker", name="CB").line("A", "B", cable, 2.0).load("B", kw)
        builder.switch("B", "C", closed=False, name="TIE").line("C", "D", cable, 1.0)
        return builder.build()

    return build
