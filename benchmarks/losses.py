"""The loss statement beside bdgd2opendss with OpenDSS: the processor time of each, and their losses.

    python -m benchmarks.losses MUX.gdb.zip --peer PYTHON [--scratch FOLDER] [--store FILE.json]

PYTHON has bdgd2opendss 1.2.5. July's working day is solved as it writes it, and after each of CHOICES is
changed to ours. The year is solved with all of them changed, and that is timed.
"""

from __future__ import annotations

import argparse
import json
import re
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from opendssdirect import dss

import bdgdflow
from analysis.flow import Solver
from analysis.losses.aneel import steps
from analysis.losses.ledger import ledger_of
from analysis.losses.settings import LossSettings
from analysis.losses.statement import Books, Statement, up_to_the_meters
from benchmarks.release import CHECKOUT, measured
from network.calendar import DAY_TYPES, day_counts
from network.feeder import Feeder

SEGMENTS = ("mv_lines", "regulators", "transformer_iron", "transformer_copper", "lv_lines", "service_drops")
METHOD = (
    "MWh. bdgd2opendss 1.2.5 with the switches of benchmarks/losses_peer.py, solved in OpenDSS by "
    "benchmarks/losses.py: daily mode, billed load, no plants, no non-technical load. Each july_ entry is "
    "July's working days, with one more of its CHOICES changed; aligned is the year with all of them. "
    "loosened_h needed a tolerance over 1e-4."
)
_BY_PREFIX = {
    "line.smt_": "mv_lines",
    "transformer.reg_": "regulators",
    "transformer.trf_": "transformer_copper",
    "line.sbt_": "lv_lines",
    "line.rbt_": "service_drops",
}


def ours(feeder: Feeder) -> pd.DataFrame:
    """By month, as the peer has it: the billed load with no plants, and not matched to the head."""
    *_, (_, ruled) = steps(up_to_the_meters(feeder), LossSettings(without_generation=True))
    ledger = ledger_of(Solver(ruled).at_tolerance(1e-6))
    mwh = Statement(ruled, Books.of(feeder, {}, 0), np.ones(1), ledger).mwh
    return pd.DataFrame({name: mwh[name] for name in SEGMENTS} | {"head": ledger.head})


def single_phase_regulators(script: str, _: Feeder) -> str:
    """It writes each unit between two phases with phases=2, which winds it twice, once to earth."""
    return re.sub(r"(Transformer.REG_\S+ phases=)2", r"\g<1>1", script)


def impedance_after_the_tap(script: str, _: Feeder) -> str:
    """Its regulator's impedance is ahead of the tap, and so grows by 21 % at full boost. Ours is after it."""
    script = re.sub(r'(?m)^New "Transformer.REG_.*', r"\g<0> wdg=1 mintap=0.9091 maxtap=1.0909", script)
    return re.sub(r'(?m)^New "Regcontrol.*', r"\g<0> tapwinding=1", script)


def ideal_others(script: str, feeder: Feeder) -> str:
    """It gives others' transformers up to 300 kVA the table's losses, and keeps others' LV lines."""
    prefixes = {"SSDMT": "SMT", "SSDBT": "SBT", "RAMLIG": "RBT"}
    names = {f"TRF_{name}A" for name in feeder.transformers.query("not own")["cod_id"]}
    names |= {f"{prefixes[each.layer]}_{each.cod_id}" for each in feeder.lines.query("not own").itertuples()}

    def ideal(found: re.Match) -> str:
        return found[0] + (" length=1e-6" if found[1] == "Line" else " %Rs=[0 0] %noloadloss=0") * (
            found[2] in names
        )

    return re.sub(r'(?m)^New "(Line|Transformer)\.(\S+)".*', ideal, script)


def earthed_neutral(script: str, _: Feeder) -> str:
    """Its neutral is a fourth wire, earthed through 15 Ω at the transformer. ANEEL's is the earth itself."""

    script = re.sub(r'(?m)^New "Line\S+ phases=1 bus1="\w+\.4".*', "", script)  # a span of neutral alone

    def without_it(found: re.Match) -> str:
        wires = int(found[2]) - 1
        code = re.sub(r"_[1-4]", f"_{wires}", found[5])
        return f'{found[1]}{wires} bus1="{found[3]}" bus2="{found[4]}" {code}'

    script = re.sub(r'("Line\.\S+ phases=)(\d) bus1="(\S+)\.4" bus2="(\S+)\.4" (\S+)', without_it, script)
    script = re.sub(r'(?m)^New "Reactor.*', "", script)
    return re.sub(
        r'(\.[123])\.4"|\.4(\.[123]")',
        lambda found: f'{found[1]}.0"' if found[1] else f".0{found[2]}",
        script,
    )


def two_phase_loads_in_wye(script: str, _: Feeder) -> str:
    """It puts a consumer with two phases and a neutral between the phases."""
    return re.sub(r'(\.\d\.\d\.0") phases=1 conn=Delta', r"\1 phases=2 conn=Wye", script)


Choice = Callable[[str, Feeder], str]
CHOICES = (
    single_phase_regulators,
    impedance_after_the_tap,
    ideal_others,
    earthed_neutral,
    two_phase_loads_in_wye,
)


def theirs(folder: Path, feeder: Feeder, choices: Sequence[Choice], *, whole_year: bool) -> pd.Series:
    """Of the year, or of July's working days. To be quick, later months only set each load's kW."""
    total, start = dict.fromkeys((*SEGMENTS, "head", "loosened_h"), 0.0), time.process_time()
    months = range(1, 13) if whole_year else range(7, 8)
    for (day, day_type), month in product(enumerate(DAY_TYPES[: 3 if whole_year else 1]), months):
        (master,) = folder.glob(f"*/{feeder.name}/Master_{day_type}{month:02d}_*.dss")
        script, days = _whole(master), day_counts(feeder.demand.year)[month - 1, day]
        if month == months[0]:
            for choice in choices:
                script = choice(script, feeder)
            dss.Text.Commands(script)
            names = np.char.lower(dss.Circuit.AllElementNames())
            segments = {segment: np.char.startswith(names, prefix) for prefix, segment in _BY_PREFIX.items()}
        else:
            for load, load_kw in zip(dss.Loads, re.findall(r" kw = (\S+)", script), strict=True):
                load.kW(float(load_kw))
        dss.Text.Command("Set mode=daily number=1 stepsize=1h maxiterations=30 maxcontroliter=100")
        for _ in range(24):
            total["loosened_h"] += _solve_next_hour() * days
            kw, iron_kw = np.asarray(dss.Circuit.AllElementLosses())[::2], _iron_kw()
            found = {segment: kw[rows].sum() for segment, rows in segments.items()}
            found["transformer_copper"] -= iron_kw
            for name, each in (
                found | {"transformer_iron": iron_kw, "head": -dss.Circuit.TotalPower()[0]}
            ).items():
                total[name] += days * each / 1e3
    return pd.Series(total | {"seconds": time.process_time() - start})


def _solve_next_hour() -> bool:
    """Whether the tolerance had to be loosened, as ANEEL's program does it."""
    dss.Solution.Convergence(1e-4)
    dss.Solution.Solve()
    while not dss.Solution.Converged():
        assert dss.Solution.Convergence() < 1
        dss.Solution.Convergence(10 * dss.Solution.Convergence())
        dss.Solution.SolveSnap()
    return dss.Solution.Convergence() > 1e-4


def _whole(master: Path) -> str:
    """With two mends, without which OpenDSS diverges: a delta secondary whose loads go to a neutral is made
    a wye, and a primary that ends on a neutral that the MV line lacks is earthed."""
    script = master.read_text().replace("buscoords", "!")
    script = re.sub('Redirect "(.*)"', lambda found: (master.parent / found[1]).read_text(), script)
    script = re.sub(r'(buses=\["\w+\.\d)\.4"', r'\1"', script)
    return script.replace(
        '1.2.3"] conns=[Delta Delta] kvs=[13.8 0.', '1.2.3.4"] conns=[Delta Wye] kvs=[13.8 0.'
    )


def _iron_kw() -> float:
    return sum(each.LossesByType()[4] for each in dss.Transformers if each.Name().startswith("trf_")) / 1e3


def convert(source: Path, python: str, folder: Path) -> float:
    """Its processor seconds."""
    with zipfile.ZipFile(source) as packed:
        packed.extractall(folder)
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    command = [
        python,
        "-I",
        str(Path(__file__).with_name("losses_peer.py")),
        *map(str, folder.glob("*.gdb")),
        "peer",
    ]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("--peer", default=sys.executable)
    parser.add_argument("--scratch", type=Path, help="a folder that keeps the converted files")
    parser.add_argument("--store", type=Path, help="where to write the peer's figures")
    options = parser.parse_args()
    source = options.source.absolute()
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.scratch or Path(temporary)).absolute()
        peer_s = np.nan if (folder / "peer").exists() else convert(source, options.peer, folder)
        stored = {}
        for name in bdgdflow.feeders(source)["feeder"]:
            feeder, titles = bdgdflow.load_feeder(source, name), (each.__name__ for each in CHOICES)
            found = {
                f"july_{title}": theirs(folder / "peer", feeder, CHOICES[:count], whole_year=False)
                for count, title in enumerate(("as_written", *titles))
            }
            table = pd.DataFrame(
                found | {"aligned": theirs(folder / "peer", feeder, CHOICES, whole_year=True)}
            )
            stored[name], own = table.round(2).to_dict(), ours(feeder).sum()
            table = table.assign(ours=own, pct=100 * (own / table["aligned"] - 1))
            print(name, table.round(2).T.to_string(), sep="\n", flush=True)
        if options.store:
            options.store.write_text(json.dumps({"method": METHOD, "feeders": stored}, indent=1) + "\n")
        solving_s = sum(each["aligned"]["seconds"] for each in stored.values())
        print(f"bdgd2opendss {peer_s:.0f} s, and one year in OpenDSS {solving_s:.0f} s")
        command = (
            "run",
            source,
            "-o",
            folder / "result.gpkg",
            "--overwrite",
            "--jobs",
            1,
            "--studies",
            "losses",
        )
        for given in ("physical", "aneel --set losses.bridge=false", "aneel"):
            seconds = measured(CHECKOUT, *command, "--set", *f"losses.method={given}".split()).seconds
            print(f"{given}: {seconds:.1f} s, {(peer_s + solving_s) / seconds:.0f} times as fast")


if __name__ == "__main__":
    main()
