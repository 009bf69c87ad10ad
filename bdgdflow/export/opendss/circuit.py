"""The source, lines, switches, transformers, regulators and capacitors as OpenDSS commands.

Everything is written from the elements' nameplates, never from the matrices that the solvers use.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import isfinite, pi, sqrt

import numpy as np
import pandas as pd

from bdgdflow.export.opendss.script import NEGLIGIBLE_OHM, Names, jumper, letters_of, listed, number, terminal
from network import phases
from network.arrays import BoolArray, FloatArray
from network.branches import bank_hours_on
from network.calendar import Hour
from network.feeder import Feeder
from network.line_types import FREQUENCY_HZ, LineType
from network.regulators import MAX_TAP, STEP_PU, RegulatorDesign
from network.transformers import TransformerDesign, Unit

_NF_PER_US = 1e3 / (2 * pi * FREQUENCY_HZ)
_UNRATED_REGULATOR_A = 400.0  # only a base for the percentages
_CONTROL_V = 120.0
_SPARE_CONDUCTOR = {"A": 4, "B": 5, "C": 6}


def source_impedance(z1_ohm: complex, z0_ohm: complex) -> str:
    z1, z0 = (z or NEGLIGIBLE_OHM * (1 + 1j) / 10 for z in (z1_ohm, z0_ohm))
    return f"r1={number(z1.real)} x1={number(z1.imag)} r0={number(z0.real)} x0={number(z0.imag)}"


class Circuit:
    def __init__(self, feeder: Feeder, buses: list[str], taps: FloatArray, hour: Hour) -> None:
        self._feeder, self._buses, self._hour = feeder, buses, hour
        units = feeder.branches.units
        self._taps = dict(zip(zip(units.row.tolist(), units.phase.tolist(), strict=True), taps, strict=True))
        self._line_names, self._transformer_names = Names(), Names()
        self.tap_commands: list[str] = []  # from neutral, where `commands` leaves the regulators, to `taps`
        self.daily_commands: list[str] = []  # switched banks become impedances that follow a shape
        self._schedules: dict[str, BoolArray] = {}
        self.commands = list(self._commands())

    def _commands(self) -> Iterator[str]:
        source = self._feeder.source
        yield "Clear"
        yield f"Set DefaultBaseFrequency={number(FREQUENCY_HZ)}"
        yield (
            f"New Circuit.{Names().new(self._feeder.name)} bus1={self._buses[0]} phases=3 "
            f"basekv={number(source.nominal_kv)} pu={number(source.voltage_pu)} {source_impedance(0j, 0j)}"
        )
        for section in (self._lines, self._switches, self._transformers, self._regulators, self._capacitors):
            yield ""
            yield from section()
        yield ""
        yield "MakeBusList"
        for bus, volts in zip(self._buses, np.abs(self._feeder.nominal_v), strict=True):
            yield f"SetkVBase bus={bus} kVLN={number(volts[volts > 0].min() / 1e3)}"
        yield "Set ControlMode=off MaxIterations=200 Tolerance=1e-7"

    def _ends(self, node: int, letters: str) -> tuple[str, str]:
        near = self._buses[self._feeder.tree.parent[node]]
        return terminal(near, letters), terminal(self._buses[node], letters)

    def _lines(self) -> Iterator[str]:
        code_names = Names()
        codes: dict[tuple[int, int], str] = {}
        for line in _in_service(self._feeder.lines).itertuples():
            line_type, letters = self._feeder.line_types[line.line_type], letters_of(line.phases)
            name, (near, far) = self._line_names.new(line.cod_id), self._ends(line.node, letters)
            if np.abs(line_type.z_ohm_km).max() * line.length_km < NEGLIGIBLE_OHM:
                yield jumper(name, near, far)
                continue
            key = (line.line_type, line.phases)
            if key not in codes:
                codes[key] = code_names.new(f"{line_type.name}_{letters}")
                yield _line_code(codes[key], line_type, line.phases)
            length = f"length={number(line.length_km)} units=km"
            yield f"New Line.{name} bus1={near} bus2={far} linecode={codes[key]} {length}"

    def _switches(self) -> Iterator[str]:
        for switch in _in_service(self._feeder.switches).itertuples():
            yield jumper(
                self._line_names.new(switch.cod_id), *self._ends(switch.node, letters_of(switch.phases))
            )
        for copy, bus in self._feeder.seams.tolist():
            letters = letters_of(np.bitwise_and(*self._feeder.buses["phases"].to_numpy()[[copy, bus]]))
            ends = (terminal(self._buses[node], letters) for node in (copy, bus))
            yield jumper(self._line_names.new("loop"), *ends)

    def _transformers(self) -> Iterator[str]:
        for row in _in_service(self._feeder.transformers).itertuples():
            design = row.design
            high, low = self._ends(row.node, "")
            if design.connection in ("delta_wye", "wye_wye"):
                yield _three_phase(self._transformer_names.new(row.cod_id), design, high, low)
                continue
            for unit in design.units:
                yield _single_phase(self._transformer_names.new(row.cod_id), unit, design.tap_pu, high, low)

    def _regulators(self) -> Iterator[str]:
        """Each unit is a 1:1 transformer whose windings share their reference end: an autotransformer."""
        for node, bank in _in_service(self._feeder.regulators).groupby("node"):
            units = [
                (row, ends, self._taps[row.Index, phase])
                for row in bank.itertuples()
                for ends in row.design.units
                if (row.Index, phase := phases.LETTERS.index(ends[0])) in self._taps
            ]
            in_series = {ends[0] for _, ends, _ in units}
            near, far = self._ends(node, "")
            stem = bank["cod_id"].iloc[0]
            for letter in sorted(set(letters_of(self._feeder.buses["phases"].iat[node])) - in_series):
                yield jumper(self._line_names.new(f"{stem}_{letter}"), *self._ends(node, letter))
            # A winding's ends must be on one bus, so a regulated reference crosses on a spare conductor.
            for letter in sorted({ends[1] for _, ends, _ in units} & in_series):
                spare = f"{far}.{_SPARE_CONDUCTOR[letter]}"
                yield jumper(self._line_names.new(f"{stem}_{letter}"), terminal(near, letter), spare)
            for row, ends, tap in units:
                output = terminal(far, ends)
                if ends[1] in in_series:
                    output = f"{terminal(far, ends[0])}.{_SPARE_CONDUCTOR[ends[1]]}"
                rated_v = abs(phases.across(ends) @ self._feeder.nominal_v[node])
                name = self._transformer_names.new(f"{row.cod_id}_{ends}")
                unit = row.design.unit(row.design.units.index(ends))
                yield from _regulator_unit(name, unit, f"{terminal(near, ends)} {output}", rated_v)
                self.tap_commands.append(f"Edit Transformer.{name} {_at_tap(unit, rated_v, tap)}")

    def _capacitors(self) -> Iterator[str]:
        names = Names()
        banks = _in_service(self._feeder.capacitors)
        for bank, on in zip(banks.itertuples(), bank_hours_on(banks), strict=True):
            if not bank.kvar:
                continue
            for letters, kv, share in wye_groups(self._feeder, bank.node, bank.phases):
                name, kvar = names.new(bank.cod_id), bank.kvar * share
                place = (
                    f"bus1={terminal(self._buses[bank.node], letters)} phases={len(letters)} kv={number(kv)}"
                )
                state = int(on[self._hour.position])
                yield f"New Capacitor.{name} {place} kvar={number(kvar)} states=[{state}]"
                if on.any() and not on.all():
                    self._schedules[name] = on
                    self.daily_commands += [
                        f"Edit Capacitor.{name} states=[0]",
                        f"New Loadshape.bank+{name} npts=72 interval=1",
                        f"New Load.bank+{name} {place} kw=0 kvar={number(-kvar)} model=2 daily=bank+{name}",
                    ]

    def month_commands(self, month: int) -> Iterator[str]:
        for name, on in self._schedules.items():
            yield f"Edit Loadshape.bank+{name} mult={listed(on.reshape(12, -1)[month - 1])}"


def wye_groups(feeder: Feeder, node: int, mask: int) -> list[tuple[str, float, float]]:
    """Phases, OpenDSS's kV and share of each element that a wye shunt needs: one, unless its legs differ."""
    letters = letters_of(mask)
    kv = [abs(feeder.nominal_v[node, phases.LETTERS.index(letter)]) / 1e3 for letter in letters]
    if len(letters) > 1 and max(kv) - min(kv) < 1e-9:
        return [(letters, kv[0] * sqrt(3), 1.0)]
    return [(letter, leg_kv, 1 / len(letters)) for letter, leg_kv in zip(letters, kv, strict=True)]


def _in_service(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["node"] >= 0]


def _line_code(name: str, line_type: LineType, mask: int) -> str:
    own = np.ix_(*[phases.present(mask)] * 2)
    z_ohm_km, c_nf_km = line_type.z_ohm_km[own], line_type.b_us_km[own] * _NF_PER_US
    matrices = {"r": z_ohm_km.real, "x": z_ohm_km.imag, "c": c_nf_km}
    if all(map(_is_transposed, matrices.values())):
        values = [
            f"{key}1={number(matrix[0, 0] - matrix[0, 1])} {key}0={number(matrix[0].sum())}"
            for key, matrix in matrices.items()
        ]
    else:
        values = [
            f"{key}matrix=[{' | '.join(listed(row[: at + 1])[1:-1] for at, row in enumerate(matrix))}]"
            for key, matrix in matrices.items()
        ]
    if line_type.ampacity_a > 0:
        values.append(f"normamps={number(line_type.ampacity_a)} emergamps={number(line_type.ampacity_a)}")
    return f"New Linecode.{name} nphases={len(z_ohm_km)} units=km {' '.join(values)}"


def _is_transposed(matrix: FloatArray) -> bool:
    if len(matrix) < 3:
        return False
    return bool(np.allclose(matrix, np.where(np.eye(3), matrix[0, 0], matrix[0, 1]), rtol=1e-12, atol=0))


def _nameplate(unit: Unit) -> str:
    reactances = f"xhl={number(unit.x_pct)}"
    if len(unit.windings) == 3:
        reactances += f" xht={number(unit.xht_pct)} xlt={number(unit.xlt_pct)}"
    return (
        f"%rs={listed(unit.winding_r_pct)} {reactances} %noloadloss={number(unit.iron_pct)} ppm_antifloat=0"
    )


def _three_phase(name: str, design: TransformerDesign, high: str, low: str) -> str:
    unit, primary = design.units[0], design.connection.split("_")[0]
    kvs = [winding.kv * (sqrt(3) if "N" in winding.ends else 1) for winding in unit.windings]
    # OpenDSS makes the lower voltage lag, whichever side that is; here the secondary always lags.
    shift = " leadlag=lead" if kvs[1] > kvs[0] else ""
    return (
        f"New Transformer.{name} phases=3 windings=2 buses=[{high} {low}] conns=[{primary} wye] "
        f"kvs={listed(kvs)} kvas={listed([design.kva] * 2)} taps={listed([1, design.tap_pu])} "
        f"{_nameplate(unit)}{shift}"
    )


def _single_phase(name: str, unit: Unit, tap_pu: float, high: str, low: str) -> str:
    primary, *secondaries = unit.windings
    buses = " ".join([terminal(high, primary.ends), *(terminal(low, each.ends) for each in secondaries)])
    return (
        f"New Transformer.{name} phases=1 windings={len(unit.windings)} buses=[{buses}] "
        f"kvs={listed(each.kv for each in unit.windings)} kvas={listed([unit.kva] * len(unit.windings))} "
        f"taps={listed([1, *[tap_pu] * len(secondaries)])} {_nameplate(unit)}"
    )


def _regulator_unit(name: str, design: RegulatorDesign, buses: str, rated_v: float) -> Iterator[str]:
    kva = rated_v * _rated_a(design) / 1e3
    yield (
        f"New Transformer.{name} phases=1 windings=2 buses=[{buses}] kvs={listed([rated_v / 1e3] * 2)} "
        f"kvas={listed([kva] * 2)} %noloadloss={number(100 * design.iron_kw / kva)} ppm_antifloat=0 "
        f"{_at_tap(design, rated_v, 0)} numtaps={2 * MAX_TAP} "
        f"mintap={number(1 - MAX_TAP * STEP_PU)} maxtap={number(1 + MAX_TAP * STEP_PU)}"
    )
    if design.taps is None:
        yield (
            f"New RegControl.{name} transformer={name} winding=2 ptratio={number(rated_v / _CONTROL_V)} "
            f"vreg={number(_CONTROL_V * design.target_pu)} band={number(_CONTROL_V * design.band_pu)}"
        )


def _at_tap(design: RegulatorDesign, rated_v: float, tap: float) -> str:
    ratio = 1 + tap * STEP_PU
    # OpenDSS's percentages are on the tapped winding's voltage.
    z_pct = 100 * (design.z_ohm or NEGLIGIBLE_OHM * 1j) * _rated_a(design) / (rated_v * ratio**2)
    return f"%loadloss={number(z_pct.real)} xhl={number(z_pct.imag or 1e-6)} wdg=2 tap={number(ratio)}"


def _rated_a(design: RegulatorDesign) -> float:
    return design.rated_a if isfinite(design.rated_a) and design.rated_a > 0 else _UNRATED_REGULATOR_A
