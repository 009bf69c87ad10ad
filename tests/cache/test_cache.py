"""The cache changes no answer, whatever becomes of it."""

import errno
import os
import shutil
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyogrio
import pytest

import bdgdflow
from analysis.connection.request import Request
from bdgd_ingest.edits.faults import Faults
from bdgd_ingest.edits.lookup import with_feeders
from bdgd_ingest.files.cache import Cache, files_digest
from bdgd_ingest.files.stored import StoredLayer
from bdgd_ingest.settings import SwitchSettings
from bdgd_ingest.sources import open_source
from bdgd_ingest.substations import find_substations
from bdgd_ingest.table_ids import holders
from bdgd_ingest.ties.search import find_ties
from bdgdflow.studies.connection.finding import feeders_of
from bdgdflow.studies.hosting.placing import Signed, in_degrees, point_in_reach
from network.edit import Edit


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BDGDFLOW_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """With a consumer of no feeder, and text for a number in a column that few studies read."""
    path = Path(shutil.copy(bdgdflow.sample(), tmp_path_factory.mktemp("source")))
    layer = next(name for name, _ in pyogrio.list_layers(path) if name.startswith("UCBT"))
    rows = pyogrio.read_dataframe(path, layer=layer).assign(DIC="muito")
    rows.loc[0, ["COD_ID", "CTMT", "UNI_TR_MT"]] = "stray", "nowhere", "none"
    pyogrio.write_dataframe(rows, path, layer=layer)
    return path


def rows_of(path, folder):
    with open_source(path) as source:
        source.keep()
        split = source.split(["VEX02"], folder, every_column=False)
    frames = split.tables("VEX02").layers
    return split.rows, split.findings, {name: frame.to_csv() for name, frame in frames.items()}


@pytest.fixture(scope="module")
def uncached(town, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BDGDFLOW_CACHE_GB", "0")
        return rows_of(town, tmp_path_factory.mktemp("split"))


def forbid_reading(monkeypatch):
    monkeypatch.setattr(StoredLayer, "batches", lambda *_, **__: pytest.fail("The source was read again."))


def answers(path, folder, switches):
    drawn = Edit("new_load", value=5, drawing="POINT (-49.62703 -17.30953)")
    edits = [
        Edit("transformer", "tr001", value=75),
        Edit("new_capacitor", pac="VEX02_MT418", value=300),
        drawn,
    ]
    asked = [Request("1", "load", 5, at=(-17.3119, -49.6302)), Request("2", "load", 5, pac="VEX02_MT418")]
    with open_source(path) as source:
        source.keep()
        return (
            source.feeders().to_csv(),
            find_substations(source),
            find_ties(source, switches, folder),
            holders(source, "consumer", ["stray"]),
            [edit.feeder for edit in with_feeders(edits, source, [], Faults())],
            feeders_of(source, asked, 10),
        )


def test_a_second_question_reads_nothing_of_the_source(town, uncached, tmp_path, monkeypatch):
    switches = SwitchSettings(("CH019", "ch-020"), ("CH018",))
    with monkeypatch.context() as patch:
        patch.setenv("BDGDFLOW_CACHE_GB", "0")
        expected = answers(town, tmp_path, switches)
    assert expected[2].unknown == {"ch-020": "CH020"}
    assert expected[3:5] == ({"stray": {("UCBT", "nowhere")}}, ["VEX01", "VEX02", "VEX01"])
    answers(town, tmp_path, SwitchSettings())
    forbid_reading(monkeypatch)
    assert answers(town, tmp_path, switches) == expected
    assert rows_of(town, tmp_path / "split") == uncached
    with open_source(town) as source:
        assert "text_for_number" in {each.code for each in source.split(["VEX01"], tmp_path).findings}


def test_a_zip_is_not_unpacked_again(town, uncached, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "town.zip", "w") as archive:
        archive.write(town, "town.gpkg")
    rows_of(tmp_path / "town.zip", tmp_path / "first")
    monkeypatch.setattr(zipfile, "ZipFile", None)
    assert rows_of(tmp_path / "town.zip", tmp_path / "second") == uncached


@pytest.mark.parametrize("harm", ["delete", "zero", "cut", "swap"])
def test_a_harmed_entry_is_made_again(harm, town, uncached, cache, tmp_path, monkeypatch):
    rows_of(town, tmp_path / "first")
    (entry,) = cache.glob("*/1")
    whole = entry.read_bytes()
    zeroed = whole[:4096] + bytes(4096) + whole[8192:]
    harmed = {"zero": zeroed, "cut": whole[:-9], "swap": entry.with_name("0").read_bytes()}
    entry.write_bytes(harmed[harm]) if harm in harmed else entry.unlink()
    assert rows_of(town, tmp_path / "second") == rows_of(town, tmp_path / "third") == uncached
    assert entry.read_bytes() == whole


def test_a_changed_source_is_noticed_and_its_old_entries_go(town, cache, tmp_path):
    path = Path(shutil.copy(town, tmp_path))
    result = bdgdflow.check(path, feeders="VEX01", edits=[Edit("transformer", "TR001", value=75)])
    assert result.source_has_changed() is False
    before = path.stat()
    units = pyogrio.read_dataframe(path, layer="UNTRMT").assign(POT_NOM=500.0)
    pyogrio.write_dataframe(units, path, layer="UNTRMT")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with open_source(path) as source:
        assert set(next(source.read(["VEX01"]))["UNTRMT"]["POT_NOM"]) == {500}
    assert result.source_has_changed() is True
    assert result.source_has_changed(tmp_path / "gone.gpkg") is None
    assert len(list(cache.iterdir())) == 1


def test_a_folder_that_cannot_be_made_stops_nothing(town, uncached, cache, tmp_path):
    cache.write_text("a file in its place")
    assert rows_of(town, tmp_path / "split") == uncached


def test_a_disk_that_fills_stops_nothing_and_is_not_left_full(town, uncached, cache, tmp_path, monkeypatch):
    write, refused = Path.write_bytes, []

    def write_little(path, content):
        if cache in path.parents and len(content) > 20_000:
            refused.append(write(path, content[:20_000]))
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_little)
    assert rows_of(town, tmp_path / "first") == rows_of(town, tmp_path / "second") == uncached
    assert len(refused) == 1
    assert sum(file.stat().st_size for file in cache.glob("*/*")) < 5000


def test_two_may_fill_it_at_once(town, uncached, tmp_path, monkeypatch):
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(rows_of, [town] * 2, [tmp_path / "one", tmp_path / "other"])) == [uncached] * 2
    forbid_reading(monkeypatch)
    assert rows_of(town, tmp_path / "third") == uncached


def test_the_least_recently_used_source_makes_room(cache, tmp_path, monkeypatch):
    monkeypatch.setenv("BDGDFLOW_CACHE_GB", "0,000025")
    (cache / "bdgd-of the user").mkdir(parents=True)
    noise, files = np.random.default_rng(0).bytes(10_000), [tmp_path / name for name in "abc"]
    for age, file in enumerate(files):
        file.touch()
        own = Cache([file])
        assert own.put([("rows", noise)])
        os.utime(own.folder, (time.time() - 100 + age,) * 2)
        assert Cache(files[:1]).get("rows") == noise
    assert [Cache([file]).get("rows") for file in files] == [noise, None, noise]
    assert not Cache(files[:1]).put([("more", np.random.default_rng(1).bytes(30_000))])
    assert (cache / "bdgd-of the user").exists()


def test_a_feeder_tries_only_the_signed_rows_that_may_be_its_own():
    feeder = bdgdflow.load_feeder(bdgdflow.sample(), feeder="VEX01")
    around = np.random.default_rng(0).uniform(-0.004, 0.004, (2, 60))
    places = zip(
        *in_degrees(feeder.x[:480:8] + around[0], feeder.y[:480:8] + around[1], feeder.crs), strict=True
    )
    consumer = feeder.demand.table["cod_id"][feeder.demand.is_kind("consumer")].iat[0]
    near = [Request("", "load", 5, at=at) for at in places]
    near += [Request("", "load", 5, pac="VEX01_BT006"), Request("", "load", 5, consumer=consumer)]
    far = [Request("", "load", 5, at=(-18, -49)), Request("", "load", 5, pac="VEX02_MT651")] * 500
    tried = Signed([*far, *near]).near(feeder, 200)
    on_it = [each for each in near if point_in_reach(feeder, each, 200)]
    assert 20 < len(on_it) < len(near)
    assert [each for each in tried if point_in_reach(feeder, each, 200)] == on_it
    assert not set(tried) & set(far)


def test_a_source_that_is_not_used_for_a_month_is_forgotten(tmp_path):
    caches = {}
    for days in (31, 29, 0):
        (file := tmp_path / f"{days}.gpkg").touch()
        own = caches[days] = Cache([file])
        assert own.put([("rows", b"consumers")])
        os.utime(own.folder, (time.time() - days * 86_400,) * 2)
    assert [days for days, own in caches.items() if own.folder.exists()] == [29, 0]


def test_a_journal_that_is_overwritten_with_its_time_unchanged_is_noticed(tmp_path):
    journal, digests = tmp_path / "bdgd.gpkg-wal", set()
    for last_page in (b"old", b"new"):
        journal.write_bytes(bytes(100_000) + last_page)
        os.utime(journal, (1, 1))
        digests.add(files_digest([journal]))
    assert len(digests) == 2
