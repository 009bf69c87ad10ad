"""The `losses` settings."""

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting


@dataclass(frozen=True)
class LossSettings(SettingsGroup):
    """Those from `bridge` on apply to ANEEL's method alone."""

    group = "losses"

    method: str = setting(
        "physical",
        'Method of the loss statement. "physical" takes the network as the other studies do; "aneel" is '
        "after ANEEL's method.",
        choices=("physical", "aneel"),
    )
    meter_w: float = setting(
        0.75,
        "Loss of a consumer's meter for each phase, in W. From recollection, ANEEL takes 1 for an "
        "electromechanical meter and 0.5 for an electronic one.",
        minimum=0,
        maximum=5,
    )
    balance_meters: str | None = setting(
        None,
        "Table of balance meters. A CSV or xlsx file with the columns cod_id, month and energy_kwh, and "
        "optionally feeder, layer and error_pct.",
        is_path=True,
    )
    meter_error_pct: float = setting(
        1.0, "Error of a balance meter, in %. The table's own figure comes first.", minimum=0, maximum=20
    )
    bridge: bool = setting(True, "ANEEL: show what each rule changes. It solves the year once more for each.")
    standard_loads: bool = setting(True, "ANEEL: its load model, at a power factor of 0.92.")
    source_cap_pu: float = setting(1.05, "ANEEL: highest voltage at the head, in pu.", minimum=1, maximum=1.2)
    declared_taps: bool = setting(True, "ANEEL: transformers are at their declared taps.")
    standard_transformer_losses: bool = setting(True, "ANEEL: transformer losses are those of its table.")
    default_reactance: bool = setting(True, "ANEEL: transformers have OpenDSS's default reactance.")
    without_idle_transformers: bool = setting(True, "ANEEL: transformers with no load are left out.")
    ideal_others: bool = setting(True, "ANEEL: equipment that others own loses nothing.")
    regulators_as_transformers: bool = setting(
        True, "ANEEL: a regulator is a 1:1 transformer of its declared kVA and losses."
    )
    default_zero_sequence: bool = setting(
        True, "ANEEL: lines have OpenDSS's default zero sequence and capacitance."
    )
    earth_return_ohm: float = setting(
        15.0, "ANEEL: resistance at an earth-return (MRT) transformer, in Ω.", minimum=0, maximum=100
    )
    drop_cap_m: float = setting(30.0, "ANEEL: longest service drop, in m.", minimum=1, maximum=100_000)
    cap_lv_loads: bool = setting(True, "ANEEL: no LV consumer exceeds its transformer's rating.")
    impedance_below_mv_pu: float = setting(
        0.93, "ANEEL: an MV load is an impedance under this voltage, in pu.", minimum=0, maximum=1
    )
    impedance_below_lv_pu: float = setting(
        0.92, "ANEEL: an LV load is an impedance under this voltage, in pu.", minimum=0, maximum=1
    )
    without_capacitors: bool = setting(True, "ANEEL: capacitor banks are left out.")
    without_generation: bool = setting(
        False, "ANEEL: plants are left out, and their energy comes through the head."
    )
    spread_by_level: bool = setting(
        True, "ANEEL: non-technical energy is shared between MV and LV as CTMT declares it."
    )
    connections_pct: float = setting(
        5.0,
        "ANEEL: allowance for connections, in % of the other technical losses. It is from recollection.",
        minimum=0,
        maximum=50,
    )
    without_atypical: bool = setting(False, "ANEEL: feeders filed as atypical are left out of the totals.")
