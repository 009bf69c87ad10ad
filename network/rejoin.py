"""x"""

from dataclasses import replace

from network import phases
from network.feeder import Feeder
from network.rules import NEUTRAL_SHIFT, PHASE_MISSING, SUBJECTS


def on_traced_phases(feeder: Feeder) -> Feeder:
    """The feeder with each regulator on phases that reach it: a unit on any other would stand idle."""
    designs, findings = feeder.regulators["design"].to_numpy(copy=True), []
    for row, bank in enumerate(feeder.regulators.itertuples()):
        if bank.node < 0:
            continue
        design, available = bank.design, feeder.buses["phases"].iat[bank.node]
        where = (bank.layer, bank.cod_id, feeder.buses["name"].iat[bank.node])
        is_alone = (feeder.regulators["node"] == bank.node).sum() == 1  # else others have the live phases
        if (filed := phases.mask_of("".join(design.units))) & ~available and is_alone:
            declared, reaching, used = phases.NAMES[[filed, available, phases.FIT[filed, available]]]
            in_delta = design.connection != "wye" and len(used) == 2
            units = (used,) if in_delta else tuple(f"{letter}N" for letter in sorted(used))
            designs[row] = replace(
                design, units=units, taps=design.taps and design.taps[: len(units)], unlike=()
            )
            phasing = {"declared": declared, "available": reaching, "used": used}
            findings.append(PHASE_MISSING.found(*where, subject=SUBJECTS["regulators"], **phasing))
        if designs[row].connection == "open_delta":
            findings.append(NEUTRAL_SHIFT.found(*where))
    regulators = feeder.regulators.assign(design=designs)
    return replace(feeder, regulators=regulators, findings=(*feeder.findings, *findings))
