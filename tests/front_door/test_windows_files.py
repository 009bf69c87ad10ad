"""Windows's ways with files, imitated: a file in use cannot be renamed, and a path has 259 characters."""

import errno
import os
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import bdgdflow
from bdgd_ingest import file_names, refusals
from bdgd_ingest.split import write_whole
from bdgdflow import InputError
from bdgdflow.output.target import check_target, replacing
from qgis_plugin.engine.staging import publish
from qgis_plugin.errors import Failure


@pytest.fixture
def held(monkeypatch):
    """By file name, how many more renamings will meet a sharing violation."""
    left = {}

    def unless_held(rename):
        def attempt(source, target):
            for name in {Path(source).name, Path(target).name}:
                if left.get(name):
                    left[name] -= 1
                    error = PermissionError(errno.EACCES, "being used by another process")
                    error.winerror = 32
                    raise error
            rename(source, target)

        return attempt

    monkeypatch.setattr(os, "rename", unless_held(os.rename))
    monkeypatch.setattr(os, "replace", unless_held(os.replace))
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    return left


def test_a_new_file_that_an_antivirus_holds_for_a_moment_is_not_lost(held, tmp_path):
    with replacing(tmp_path / "a") as draft:
        draft.write_bytes(b"a")
        held[draft.name] = 3
    held["b.tmp"] = held["draft"] = 3
    write_whole(tmp_path / "b", b"b")
    (tmp_path / "draft").write_bytes(b"c")
    publish(tmp_path / "draft", tmp_path / "c")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "a", "b": "b", "c": "c"}


def test_an_output_that_is_open_elsewhere_is_refused_before_the_work(held, town, tmp_path):
    output, steps = tmp_path / "result.gpkg", []
    output.write_text("earlier")
    held[output.name] = 10**6
    with pytest.raises(InputError, match="open in another program"):
        bdgdflow.check(town, output, overwrite=True, progress=steps.append)
    assert (steps, output.read_text()) == ([], "earlier")


def test_the_plugin_explains_an_exported_file_that_stays_in_use(held, tmp_path):
    for folder in ("draft", "dss"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "master.dss").touch()
    held["master.dss"] = 10**6
    with pytest.raises(Failure, match="dss"):
        publish(tmp_path / "draft", tmp_path / "dss")


def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch):
    """There, tempfile takes each denial for a clash of names, and tries two billion others."""
    attempts = []

    def denied(path, *_, **__):
        attempts.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "open", denied)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(tempfile, "TMP_MAX", 1000)
    with pytest.raises(InputError, match="Access is denied"):
        check_target(tmp_path / "result.gpkg", False)
    assert len(attempts) == 1


def test_a_long_output_name_is_not_repeated_in_the_paths_of_the_work(town, tmp_path):
    output, lengths = tmp_path / f"{'n' * 70}.gpkg", []
    bdgdflow.check(
        town, output, progress=lambda _: lengths.extend(len(str(path)) for path in tmp_path.rglob("*"))
    )
    assert 0 < max(lengths) - len(str(output)) <= 50


WRITERS = {
    "result": ("check", "{town}", "-o", "{name}.gpkg"),
    "report": ("run", "{town}", "-o", "a.gpkg", "--report", "{name}.html"),
    "folder": ("export", "opendss", "{town}", "-f", "VEX01", "-o", "{name}"),
    "log": ("feeders", "{town}", "--log", "{name}.log"),
    "file in a folder": ("settings", "-o", "{name}/a.toml"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("o resultado de hoje, ou não?", "the character ?"),
        ("às 10:30", "the character :"),
        ("aux", "for a device"),
    ],
)
def test_a_name_that_windows_forbids_is_refused_as_such(
    command, town, tmp_path, monkeypatch, writer, name, said
):
    monkeypatch.setattr(file_names, "ON_WINDOWS", True)
    status, printed = command(*(part.format(town=town, name=name) for part in WRITERS[writer]))
    assert (status, said in printed, "disk" in printed) == (2, True, False)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "path", [r"C:\Usuários\auxiliar (2).gpkg", r"\\?\C:\a.gpkg", r"\\rede\gis\..\com.gpkg"]
)
def test_ordinary_names_of_windows_are_taken(monkeypatch, path):
    monkeypatch.setattr(file_names, "ON_WINDOWS", True)
    assert file_names.check_name(Path(path)) is None


@pytest.mark.parametrize("refusal", [refusals.unreadable, refusals.unwritable])
def test_a_disk_of_windows_that_refuses_a_name_is_understood_on_any_system(refusal):
    invalid = OSError(errno.EINVAL, "Invalid argument")
    assert "the character *" in str(refusal(Path("*.gpkg"), invalid))
    assert "Invalid argument" in str(refusal(Path("a.gpkg"), invalid))


@pytest.mark.parametrize("writer", ["result", "log"])
def test_a_name_that_is_too_long_is_refused_as_such(command, town, writer):
    status, printed = command(*(part.format(town=town, name="n" * 300) for part in WRITERS[writer]))
    assert (status, "too long for this system" in printed) == (2, True)
