"""The compiled kernel against numpy's, and when and how it is loaded."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.flow import AddedBank, FlowSettings, Solver, compiled
from analysis.protection.peaks import year_peaks
from bdgd_ingest.build import build_feeder
from bdgd_ingest.settings import ModelSettings
from bdgd_ingest.sources import open_source
from network.common.errors import InputError
from tests.support.feeders import CABLE, DAILY, DELTA_WYE, OVERHEAD, built, head, random_feeders, random_steps
from tests.support.real import EFLUL, MUX, ULAU, real_feeder
from tests.validation import published

ROOT = Path(__file__).resolve().parents[2]


def assert_kernels_agree(feeder, positions, banks=()):
    solvers = [Solver(feeder, FlowSettings(kernel=kernel), banks) for kernel in ("numpy", "numba")]
    assert [solver.kernel() for solver in solvers] == [("numpy", None), ("numba", None)]
    plain, fast = (solver.solve(positions) for solver in solvers)
    for name in ("solved", "collapsed", "taps"):
        np.testing.assert_array_equal(getattr(fast, name), getattr(plain, name))
    np.testing.assert_allclose(fast.v_pu, plain.v_pu, rtol=0, atol=1e-9)
    np.testing.assert_allclose(fast.current_va, plain.current_va, rtol=1e-9, atol=1e-3)
    for name in ("head_kva", "load_kw", "generation_kw"):
        np.testing.assert_allclose(getattr(fast, name), getattr(plain, name), rtol=1e-9, atol=1e-6)
    return fast


@settings(max_examples=20)
@given(random_feeders, st.lists(st.integers(0, 863), min_size=1, max_size=30))
def test_the_kernels_agree_on_any_feeder_and_any_hours(feeder, positions):
    assert_kernels_agree(feeder, positions, [AddedBank(1, 150, np.arange(864) % 2 == 0)])


def test_a_large_batch_finds_the_same_peaks_with_numba_as_one_feeder_does_with_numpy(mux_path):
    feeder = real_feeder(mux_path, "2_TAP2_1")
    plain, fast = (
        year_peaks(feeder, Solver(feeder, FlowSettings(kernel=each))) for each in ("numpy", "numba")
    )
    np.testing.assert_allclose(fast.current_a, plain.current_a, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(fast.residual_a, plain.residual_a, rtol=1e-6, atol=1e-9)


def test_the_kernels_agree_where_unloaded_phases_only_feel_their_neighbours():
    builder = head().line("s", "a", OVERHEAD, 4).line("a", "b", OVERHEAD, 4).line("b", "c", OVERHEAD, 4)
    builder.line("a", "d", OVERHEAD, 2, phases="AB").line("b", "idle", OVERHEAD, 2).load("d", 300, phases="A")
    assert_kernels_agree(builder.load("c", 500, phases="A").load("c", 100, phases="B").build(), [0])


def test_the_kernels_agree_on_a_feeder_with_no_load():
    assert_kernels_agree(head().line("s", "a", OVERHEAD, 1).build(), [0, 1])


def test_the_kernels_take_out_the_same_circuits_and_hours():
    builder = head().line("s", "a", OVERHEAD, 30).load("a", 1e5, curve=np.arange(24.0) == 3)
    builder.transformer("a", "x", DELTA_WYE).line("x", "y", CABLE, 0.3).load("y", 200, curve=DAILY)
    solution = assert_kernels_agree(builder.generator("y", 5).build(), np.arange(23))
    assert np.flatnonzero(~solution.solved).tolist() == [3]
    assert solution.collapsed[0, [7, 19]].tolist() == [False, True]
    assert solution.generation_kw[[7, 19]] == pytest.approx([5, 0])


def test_the_kernels_agree_on_the_published_feeders(shared):
    feeders = [published.jatai(shared)[0], published.saelpa_mv(shared)[0], published.saelpa_lv()[0]]
    feeders += [published.ieee_4(shared, each, "unbalanced") for each in ("wye_wye", "delta_wye")]
    for feeder in (*feeders, published.ieee(shared, 13), published.ieee(shared, 34)):
        assert_kernels_agree(feeder, [0])


@pytest.mark.parametrize("path", [MUX, EFLUL, ULAU], ids=["mux", "eflul", "ulau"])
def test_the_kernels_agree_on_every_real_feeder(shared, path):
    with open_source(path) as source:
        for tables in source.read():
            assert assert_kernels_agree(
                build_feeder(tables, ModelSettings()), np.arange(12) * 74
            ).solved.all()


@pytest.mark.parametrize("kernel", ["numpy", "numba"])
def test_a_solution_is_untouched_by_later_ones_and_does_not_depend_on_earlier_ones(kernel):
    solver = Solver(built(random_steps(5)), FlowSettings(kernel=kernel))
    first = solver.solve(np.arange(12))
    v_pu, currents = first.v_pu[1:], first.currents
    kept_v_pu, kept_va = v_pu.copy(), first.current_va.copy()
    del first
    for start in (100, 200):
        solver.solve(start + np.arange(12))
    np.testing.assert_array_equal(v_pu, kept_v_pu)
    np.testing.assert_array_equal(currents.at(np.arange(len(kept_va))), kept_va)
    np.testing.assert_array_equal(solver.solve(np.arange(12)).v_pu[1:], kept_v_pu)


def test_the_size_of_the_problem_chooses_unless_the_user_does(monkeypatch):
    monkeypatch.delenv("BDGDFLOW_KERNEL", raising=False)
    sizes = [(50_000, 1), (100, 12), (5_000, 12)]
    assert [compiled.is_wanted("auto", *size) for size in sizes] == [False, False, True]
    monkeypatch.setenv("BDGDFLOW_KERNEL", "numpy")
    assert [compiled.is_wanted(kernel, 5_000, 12) for kernel in ("auto", "numba")] == [False, True]
    monkeypatch.setenv("BDGDFLOW_KERNEL", "fast")
    with pytest.raises(InputError, match="BDGDFLOW_KERNEL"):
        compiled.is_wanted("auto", 5_000, 12)


def test_one_hour_does_not_import_numba_and_a_broken_numba_leaves_numpy(tmp_path):
    (tmp_path / "numba.py").write_text(
        "print('imported')\nraise ImportError('Numba needs NumPy 2.0 or less')"
    )
    script = """
from analysis.flow import load_flow
from analysis.year import run_year
from tests.support.real import real_feeder

feeder = real_feeder("sample_data/town.gpkg", "VEX01")
load_flow(feeder)
print("one hour")
year = run_year(feeder)
print(year.kernel, year.kernel_obstacle.en)
"""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)]),
        "BDGDFLOW_KERNEL": "",
    }
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert run.stdout.splitlines() == [
        "one hour",
        "imported",
        "numpy numba is installed but does not work (ImportError: Numba needs NumPy 2.0 or less)",
    ], run.stderr


def test_without_numba_numpy_runs(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.setattr(compiled, "load", compiled.load.__wrapped__)
    solver = Solver(built(random_steps(5)), FlowSettings(kernel="numba"))
    kernel, obstacle = solver.kernel()
    assert (kernel, obstacle.en) == ("numpy", "numba is not installed")
    assert solver.solve([0, 1]).solved.all()


@pytest.fixture
def read_from_cache(tmp_path, monkeypatch):
    """Loads a small kernel from a folder where nothing can be written, and says whether it was cached."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "__pycache__").touch()  # unlike permissions, this stops root too
    source = "@kernel\ndef twice(x: float) -> float:\n    return 2 * x\n"
    (tmp_path / "doubling.py").write_text(f"from analysis.flow.compiled.jit import kernel\n{source}")

    def load():
        sys.modules.pop("doubling", None)
        twice = import_module("doubling").twice
        assert twice(2.0) == 4
        return bool(twice.stats.cache_hits)

    return load


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is moved by a Linux variable")
class TestWhereThePackageIsReadOnly:
    def test_the_users_folder_has_the_cache(self, read_from_cache):
        assert [read_from_cache(), read_from_cache()] == [False, True]

    @pytest.mark.parametrize("suffix", ["nbi", "nbc"])
    def test_a_damaged_cache_is_made_again(self, read_from_cache, tmp_path, suffix):
        read_from_cache()
        (damaged,) = tmp_path.rglob(f"*.{suffix}")
        damaged.write_bytes(damaged.read_bytes()[:40])
        assert [read_from_cache(), read_from_cache()] == [False, True]

    def test_zeroed_machine_code_is_never_run(self, read_from_cache, tmp_path):
        read_from_cache()
        (damaged,) = tmp_path.rglob("*.nbc")
        whole = damaged.read_bytes()
        code = whole.index(b"\x7fELF") + 64  # past the header; numba itself can still read the file
        damaged.write_bytes(whole[:code] + bytes(256) + whole[code + 256 :])
        assert [read_from_cache(), read_from_cache()] == [False, True]

    def test_with_no_folder_at_all_it_compiles_each_time(self, read_from_cache, tmp_path):
        (tmp_path / "cache").touch()
        assert [read_from_cache(), read_from_cache()] == [False, False]
