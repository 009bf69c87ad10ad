"""The settings that fill the BDGD's gaps, or replace what it declares."""

from dataclasses import dataclass, field

from network.common.errors import InputError
from network.common.options import SettingsGroup, setting
from network.common.text import Text


@dataclass(frozen=True)
class SourceSettings(SettingsGroup):
    group = "source"

    voltage_pu: float | None = setting(
        None, "Voltage at the feeder head, in pu. Not given: CTMT.TEN_OPE.", minimum=0.8, maximum=1.2
    )
    fault_3ph_mva: float | None = setting(
        None,
        "Three-phase fault level at the feeder head, in MVA. Not given: it is estimated.",
        minimum=0.1,
        maximum=1e6,
    )
    fault_1ph_mva: float | None = setting(
        None,
        "Phase-earth fault level (√3 × kV × kA), in MVA. Not given: equal to the three-phase level.",
        minimum=0.01,
        maximum=1e6,
    )
    x_over_r: float | None = setting(
        None, "X/R ratio of the source. Not given: 10.", minimum=0.1, maximum=1000
    )
    fault_table: str | None = setting(
        None,
        "Table (CSV or xlsx) of fault levels, with the columns feeder or substation, fault_3ph_mva "
        "and optionally fault_1ph_mva and x_over_r. It overrides the figures above.",
        is_path=True,
    )
    nominal_kv: float | None = setting(
        None, "Nominal line voltage of the feeder, in kV. Not given: CTMT.TEN_NOM.", minimum=1, maximum=69
    )
    heads: dict[str, str] = setting({}, "The head PAC of each feeder whose CTMT.PAC_INI is missing or wrong.")


@dataclass(frozen=True)
class NetworkSettings(SettingsGroup):
    group = "network"

    lv: str = setting(
        "full",
        'Low voltage: "full" models lines and service drops; "lumped" puts the load on the secondaries.',
        choices=("full", "lumped"),
    )
    loops: str = setting(
        "open",
        'Loops: "open" opens each where the closed network carries least; "closed" solves them closed in the '
        "load flow, the year and the faults.",
        choices=("open", "closed"),
    )
    capacitors_on: bool = setting(True, "The existing capacitor banks are switched on.")


@dataclass(frozen=True)
class LineSettings(SettingsGroup):
    group = "lines"

    zero_sequence_ratio: float | None = setting(
        None,
        "Z0/Z1 of every line. Not given: Z0 comes from Carson's equations on a typical geometry.",
        minimum=1,
        maximum=20,
    )
    earth_resistivity_ohm_m: float = setting(
        100.0, "Earth resistivity in Carson's equations, in Ω·m.", minimum=1, maximum=100_000
    )


@dataclass(frozen=True)
class TransformerSettings(SettingsGroup):
    group = "transformers"

    use_declared_tap: bool = setting(False, "Multiply the secondary voltage by the declared TAP.")


@dataclass(frozen=True)
class RegulatorSettings(SettingsGroup):
    group = "regulators"

    control: str = setting(
        "automatic",
        '"automatic" seeks the target voltage; "fixed" holds the given taps (regulators.taps), or zero.',
        choices=("automatic", "fixed"),
    )
    taps: dict[str, int] = setting(
        {}, "Fixed tap (-16 to 16) of each regulator, by COD_ID.", minimum=-16, maximum=16
    )
    target_pu: float | None = setting(
        None, "Target voltage of the regulators, in pu. Not given: EQRE.TEN_REG.", minimum=0.9, maximum=1.1
    )
    band_pu: float = setting(
        0.02, "Total width of the regulators' dead band, in pu.", minimum=0.007, maximum=0.1
    )
    connect_dead_ends: bool = setting(
        False, "Put in series with the line each regulator that hangs beside it and feeds nothing."
    )


@dataclass(frozen=True)
class SwitchSettings(SettingsGroup):
    group = "switches"

    open: tuple[str, ...] = setting((), "Switches (COD_ID) to open in this study.")
    close: tuple[str, ...] = setting((), "Switches (COD_ID) to close in this study.")
    ties: str | None = setting(
        None,
        "Table (CSV or xlsx) that adds or corrects ties, with the columns switch, pac_1 and pac_2, and "
        "optionally feeder_1 and feeder_2. A switch with no PAC is not a tie.",
        is_path=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if both := sorted(set(self.open) & set(self.close)):
            cause = Text(
                "Switch {name} is listed both to open (switches.open) and to close (switches.close)."
            )
            remedy = Text("Keep it in one list only.")
            raise InputError(cause.format(name=both[0]), remedy)


@dataclass(frozen=True)
class LoadSettings(SettingsGroup):
    group = "load"

    source: str = setting(
        "energy",
        'Where load comes from: "energy" (monthly energy and CRVCRG) or "rating" (transformer kVA).',
        choices=("energy", "rating"),
    )
    demand_factor: float = setting(
        0.8, 'With "rating": each transformer\'s peak demand, as a share of its kVA.', minimum=0, maximum=3
    )
    power_factor: float = setting(0.92, "Power factor (lagging) of the loads.", minimum=0.1, maximum=1)
    model: str = setting(
        "aneel",
        'How load varies with voltage. "aneel": P is half constant power and half constant impedance, Q is '
        'constant impedance. "zip": the given shares (load.zip_shares).',
        choices=("aneel", "constant_power", "constant_current", "constant_impedance", "zip"),
    )
    zip_shares: tuple[float, ...] = setting(
        (),
        'With "zip": shares of constant impedance, current and power, adding up to 1. '
        "Three numbers, or six (P, then Q).",
        minimum=-10,
        maximum=10,
    )
    scale: float = setting(1.0, "Multiplies all load, to study growth.", minimum=0, maximum=1000)
    year: int | None = setting(
        None,
        "Year of the calendar of working days and holidays. Not given: the BDGD's base year.",
        minimum=1990,
        maximum=2100,
    )
    first_month: int | None = setting(
        None,
        "The month that ENE_01 and the other first monthly columns stand for. Not given: the first of "
        "BASE's period.",
        minimum=1,
        maximum=12,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        shares = self.zip_shares
        whole = len(shares) in (3, 6) and all(abs(sum(part) - 1) < 1e-6 for part in (shares[:3], shares[-3:]))
        if not whole if self.model == "zip" else shares:
            raise InputError(
                Text("The load model (load.model) and its ZIP shares (load.zip_shares) do not agree."),
                Text(
                    'Choose the "zip" model, with three shares (or six) that add up to 1, such as [0.2, 0.3, '
                    "0.5]."
                ),
            )


@dataclass(frozen=True)
class GenerationSettings(SettingsGroup):
    group = "generation"

    scale: float = setting(
        1.0, "Multiplies all distributed generation; 0 turns it off.", minimum=0, maximum=1000
    )


@dataclass(frozen=True)
class CatalogueSettings(SettingsGroup):
    group = "catalogue"

    conductors: str | None = setting(
        None,
        "Table (CSV or xlsx) of the conductors that may be built, in place of the usual ones, with the "
        "columns name, level, r_ohm_km, x_ohm_km, ampacity_a and arrangement.",
        is_path=True,
    )
    transformers: str | None = setting(
        None,
        "Table (CSV or xlsx) of new transformers, with the columns phases, class_kv, kva, iron_w, total_w "
        "and x_pct.",
        is_path=True,
    )
    regulators: str | None = setting(
        None,
        "Table (CSV or xlsx) of new regulator units, with the columns rated_a, r_pct, x_pct and iron_pct.",
        is_path=True,
    )


@dataclass(frozen=True)
class ModelSettings:
    """Every group that shapes the model; each field is named after its group."""

    source: SourceSettings = field(default_factory=SourceSettings)
    network: NetworkSettings = field(default_factory=NetworkSettings)
    lines: LineSettings = field(default_factory=LineSettings)
    transformers: TransformerSettings = field(default_factory=TransformerSettings)
    regulators: RegulatorSettings = field(default_factory=RegulatorSettings)
    switches: SwitchSettings = field(default_factory=SwitchSettings)
    load: LoadSettings = field(default_factory=LoadSettings)
    generation: GenerationSettings = field(default_factory=GenerationSettings)
    catalogue: CatalogueSettings = field(default_factory=CatalogueSettings)
