"""The exported folder: its scripts, written all or not at all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from math import isfinite
from pathlib import Path

from analysis.flow import FlowResult
from bdgd_ingest.file_names import check_name
from bdgdflow.export.opendss.circuit import Circuit, source_impedance
from bdgdflow.export.opendss.loads import Loads
from bdgdflow.export.opendss.script import bus_names
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from network.arrays import FloatArray
from network.common.errors import InputError
from network.common.text import Text
from network.feeder import Feeder

_MONTH_FILES = {month: f"month_{month:02}.dss" for month in range(1, 13)}
_PARTS = ("circuit.dss", "taps.dss", "loads.dss", "coordinates.dss")
_FILES = ("master.dss", "faults.dss", "daily.dss", *_PARTS)

_MASTER = Text(
    "Load flow of month {month}, {day_type}, {hour} h, at bdgdflow's taps. "
    "To let OpenDSS choose the taps: Set ControlMode=static"
)
_DAILY = Text(
    "One day. For another month: Redirect month_NN.dss. Set hour=0 starts a DU, 24 a SA and 48 a DO."
)
_FAULTS = Text(
    "For faults: no loads, generators, capacitors or core losses; regulators at neutral; "
    "source level {origin}. Use Solve mode=faultstudy"
)
_ORIGINS = {
    "given": Text("as given"),
    "estimated": Text("ESTIMATED"),
    "typical": Text("TYPICAL, assumed"),
}


def check_folder(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that cannot take the export. Other files in it are never touched."""
    check_name(folder)
    with explaining_storage_faults(folder):
        if folder.is_dir():
            for name in (*_FILES, *_MONTH_FILES.values()):
                check_target(folder / name, overwrite, suffix=".dss")
        elif folder.exists():
            raise InputError(
                Text("{path} is a file.").format(path=folder), Text("Give the name of a folder.")
            )


def export_feeder(
    feeder: Feeder,
    folder: Path,
    flow: FlowResult,
    *,
    x: FloatArray | None = None,
    y: FloatArray | None = None,
    overwrite: bool = False,
    language: str = "en",
) -> Path:
    """Write the scripts at `flow`'s hour and taps, and return master.dss. `x` and `y` are by bus."""
    check_folder(folder, overwrite)
    buses, hour, source = bus_names(feeder), flow.hour, feeder.source
    circuit, loads = Circuit(feeder, buses, flow.taps, hour), Loads(feeder, buses, flow.collapsed)
    whole = [f"Redirect {name}" for name in _PARTS]
    scripts: dict[str, Iterable[str]] = {
        "circuit.dss": circuit.commands,
        "taps.dss": circuit.tap_commands,
        "loads.dss": loads.commands(hour),
        "coordinates.dss": () if x is None or y is None else _coordinates(buses, x, y),
        **{
            name: (*loads.month_commands(month), *circuit.month_commands(month))
            for month, name in _MONTH_FILES.items()
        },
        "daily.dss": [
            f"! {_DAILY.say(language)}",
            *whole,
            *circuit.daily_commands,
            f"Redirect {_MONTH_FILES[hour.month]}",
            "Set mode=daily stepsize=1h number=24 ControlMode=off",
            f"Set hour={hour.position % 72 - hour.hour}",
        ],
        "faults.dss": [
            f"! {_FAULTS.format(origin=_ORIGINS[source.level_origin]).say(language)}",
            "Redirect circuit.dss",
            "Redirect coordinates.dss",
            f"Edit Vsource.source pu=1 {source_impedance(source.z1_ohm, source.z0_ohm)}",
            "BatchEdit Capacitor..* enabled=no",
            "BatchEdit Transformer..* %noloadloss=0",
            "Solve",
        ],
        "master.dss": [f"! {_MASTER.format(**hour._asdict()).say(language)}", *whole, "Solve"],
    }
    # No file takes its place until all are written.
    with explaining_storage_faults(folder), ExitStack() as drafts:
        folder.mkdir(parents=True, exist_ok=True)
        for name, commands in scripts.items():
            draft = drafts.enter_context(replacing(folder / name, durable=False))
            draft.write_text("".join(f"{command}\n" for command in commands), encoding="utf-8")
    return folder / "master.dss"


def _coordinates(buses: list[str], x: FloatArray, y: FloatArray) -> Iterator[str]:
    for bus, east, north in zip(buses, x, y, strict=False):
        if isfinite(east) and isfinite(north):
            yield f"SetBusXY bus={bus} x={east:.12g} y={north:.12g}"
