"""How each study's time grows on a rural feeder ten times the size.

    python -m benchmarks.growth [--spans 5000] [--studies flow,hosting] [--power-factor 0.92]

Time is that of the processor, in this process, from the built feeder to its rows. A study's time includes
its survey and its advice. docs/batch.md describes the feeder.
"""

from __future__ import annotations

import argparse
import cmath
import gc
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from bdgd_ingest.sources import open_source
from bdgd_ingest.split import split_source
from bdgd_ingest.ties.search import find_ties
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.running.modelling import Modeller
from bdgdflow.running.pipeline import study_feeder
from bdgdflow.running.survey import survey_feeder
from bdgdflow.studies import STUDIES, STUDY_NAMES, load_settings
from sample_data.catalogue import BREAKER, FUSE, KNIFE, RECLOSER, VOLTAGE_CODE, add_catalogue
from sample_data.feeder_writer import SUBSTATION, FeederWriter, Node
from sample_data.layers import Layers, write_geopackage

FEEDER, NEIGHBOUR = "RURAL", "NEIGHBOUR"
_TRUNK_M, _LATERAL_M, _LOAD_KW = 25_000, 2_500, 1_200
_TRUNK_SPANS, _LATERAL_SPANS = 5, 45  # for each lateral


def rural_bdgd(spans: int, path: Path) -> Path:
    """A trunk with fused laterals and a tie at its end. Its length and load are the same at every size."""
    layers, rng = (
        Layers(origin_lon=-49.62, origin_lat=-17.31, description="Made up."),
        np.random.default_rng(1),
    )
    add_catalogue(layers)
    writer, neighbour = FeederWriter(layers, FEEDER, rng), FeederWriter(layers, NEIGHBOUR, rng)
    pole, laterals = _head(writer, 0), spans // (_TRUNK_SPANS + _LATERAL_SPANS)
    for number in range(laterals):
        if number % 10 == 5:
            pole = writer.switch(pole, RECLOSER if number == laterals // 20 * 10 + 5 else KNIFE)
        for _ in range(_TRUNK_SPANS):
            pole = writer.line(pole, pole.place + _TRUNK_M / laterals / _TRUNK_SPANS, "CA_4/0")
        _lateral(writer, pole, number, _LOAD_KW / laterals)
    far_end = neighbour.line(_head(neighbour, pole.place + 5_000), pole.place, "CA_4/0")
    neighbour.consumer(far_end, "IND", 300)
    writer.switch(pole, KNIFE, open_to=far_end)
    return write_geopackage(layers.tables(), path)


def _head(writer: FeederWriter, place: complex) -> Node:
    pac, writer.area = f"{writer.feeder}_SE", "NU"
    writer.layers.add(
        "CTMT", COD_ID=writer.feeder, SUB=SUBSTATION, PAC_INI=pac, TEN_NOM=VOLTAGE_CODE[13800], TEN_OPE=1.03
    )
    return writer.switch(Node(pac, place, "ABC"), BREAKER)


def _lateral(writer: FeederWriter, pole: Node, number: int, load_kw: float) -> None:
    """On one phase, with a farm on every ninth pole and a second fuse half way."""
    span_m = cmath.rect(
        _LATERAL_M / _LATERAL_SPANS * writer.rng.uniform(0.5, 1.5), (-1) ** number * np.pi / 2
    )
    pole = replace(pole, phases="ABC"[number % 3])
    for count in range(_LATERAL_SPANS):
        if count in (0, _LATERAL_SPANS // 2):
            pole = writer.switch(pole, FUSE, "10K" if count else "15K")
        pole = writer.line(pole, pole.place + span_m, "CAA_4")
        if count % 9 == 8:
            house = writer.drop(writer.transformer(pole, "M", 10.0), pole.place + 20)
            writer.consumer(house, "RUR", load_kw * 9 / _LATERAL_SPANS * writer.rng.uniform(0.2, 1.8))


def seconds(path: Path, studies: tuple[str, ...], power_factor: float, scratch: Path) -> dict[str, float]:
    """By study."""
    settings = load_settings({"load.power_factor": power_factor})
    spec, spent = RunSpec(STUDIES, settings, studies, "en"), defaultdict[str, float](float)
    with open_source(path) as source:
        ties = find_ties(source, spec.settings.model.switches, scratch / "ties")
        split = split_source(source, source.select(), scratch / "split")
    modeller, running, since = Modeller(spec.settings, keep=2), "model", time.process_time()

    def begin(name: str) -> None:
        nonlocal running, since
        spent[running] += time.process_time() - since
        running, since = name, time.process_time()

    modeller.network(split.tables, ties).feeder(FEEDER)
    seen: dict[str, object] = {}
    for name in spec.surveys:
        begin(name)
        alone = replace(spec, study_names=tuple(n for n in studies if n == name or n not in spec.surveys))
        seen |= survey_feeder(FEEDER, alone, split.tables, ties, modeller)
    begin("model")
    settled = spec.settled({FEEDER: seen})
    result = study_feeder(
        split.tables(FEEDER), settled, ties=ties, read=split.tables, modeller=modeller, on_study=begin
    )
    begin("model")
    if result.status == "failed" or result.layers["feeders"]["failed_studies"][0]:
        raise SystemExit(str(result.layers["feeders"]["message"][0]))
    return spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spans", type=int, default=5000, help="of the smaller feeder")
    parser.add_argument("--studies", type=lambda text: tuple(text.split(",")), default=STUDY_NAMES)
    parser.add_argument("--scratch", type=Path, help="a folder that keeps the made files for the next run")
    parser.add_argument("--power-factor", type=float, default=0.92, help="at 0.75, capacitors pay")
    options = parser.parse_args()
    found: list[dict[str, float]] = []
    with tempfile.TemporaryDirectory() as temporary:
        # The first, small run pays for loading the libraries.
        for spans in (500, options.spans, 10 * options.spans):
            path = (options.scratch or Path(temporary)) / f"rural_{spans}.gpkg"
            path = path if path.exists() else rural_bdgd(spans, path)
            found.append(
                seconds(path, options.studies, options.power_factor, Path(temporary, str(len(found))))
            )
            gc.freeze()
    for name, large_s in found[2].items():
        print(f"{name:<12} {found[1][name]:6.2f} s {large_s:7.2f} s   ratio {large_s / found[1][name]:5.1f}")


if __name__ == "__main__":
    main()
