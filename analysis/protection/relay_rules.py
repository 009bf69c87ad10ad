"""Pick-ups and instantaneous units by Cemig ND 4.15 (Souza 2021, section 2.3).

phase:  1.25 × load ≤ pick-up ≤ min(lowest phase-phase fault / 1.2, the conductor's ampacity)
earth:  load unbalance ≤ pick-up ≤ min(lowest phase-earth fault / 1.2, 0.3 × phase pick-up, 50 or 60 A)
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from analysis.protection.fuse_rules import Window
from analysis.protection.settings import ProtectionSettings


def phase_window(
    load_a: float, lowest_fault_a: float, ampacity_a: float, rules: ProtectionSettings
) -> Window:
    """An unknown (NaN) ampacity sets no limit."""
    sensitive_a = lowest_fault_a / rules.safety_factor
    return Window(rules.load_factor * load_a, ampacity_a if ampacity_a < sensitive_a else sensitive_a)


def earth_window(
    unbalance_a: float, lowest_fault_a: float, phase_pickup_a: float, rules: ProtectionSettings
) -> Window:
    """Up to the substation's limit, which the norm also allows a line recloser that needs it."""
    limits_a = (
        lowest_fault_a / rules.safety_factor,
        rules.earth_share_of_phase * phase_pickup_a,
        max(rules.earth_max_a, rules.earth_head_max_a),
    )
    return Window(unbalance_a, min(limits_a))


def instantaneous_a(
    bus_fault_a: float, next_device_fault_a: float, rules: ProtectionSettings
) -> float | None:
    """The substation's instantaneous unit, or None where no setting would both operate and be selective.

    A share of the bus's fault will do unless it reaches the next device (0 A if there is none) or is
    beyond any relay's range. Then the unit is set above the fault at that device.
    """
    selective_a = rules.instantaneous_factor * next_device_fault_a
    share_a = rules.instantaneous_share * bus_fault_a
    if bus_fault_a > rules.instantaneous_from_a and selective_a <= share_a <= rules.instantaneous_max_a:
        return share_a
    return selective_a if 0 < selective_a < min(bus_fault_a, rules.instantaneous_max_a) else None


def graded_pickups(
    windows: Mapping[int, Window],
    wished_a: Mapping[int, float],
    backups: Mapping[int, int],
    rules: ProtectionSettings,
) -> dict[int, float]:
    """A pick-up for each relay whose window holds a step, below its backup's wherever the windows allow.

    It is the highest up to `wished_a`: a high pick-up rides through cold load and leaves room for fuses.
    A backup's number is lower than those of the relays that it backs up.
    """
    step = rules.pickup_step_a

    def steps_under(current_a: float) -> int:
        return math.floor(current_a / step + 1e-9)

    most = {relay: steps_under(window.high_a) for relay, window in windows.items()}
    least = {relay: max(1, -steps_under(-window.low_a)) for relay, window in windows.items()}
    relays = sorted(relay for relay in windows if least[relay] <= most[relay])
    for relay in reversed(relays):
        backup = backups.get(relay)
        if backup in relays and least[relay] < most[backup]:
            least[backup] = max(least[backup], least[relay] + 1)

    chosen: dict[int, int] = {}
    for relay in relays:
        wished = min(most[relay], steps_under(min(wished_a[relay], windows[relay].high_a)))
        if (backup := backups.get(relay)) in chosen:
            wished = min(wished, chosen[backup] - 1, math.floor(rules.pickup_grading * chosen[backup] + 1e-9))
        chosen[relay] = max(wished, least[relay])
    return {relay: round(steps * step, 9) for relay, steps in chosen.items()}
