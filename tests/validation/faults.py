"""Our fault levels beside faults applied one by one in OpenDSS."""

import numpy as np

from analysis.faults import FaultSettings

KINDS = ("ik3_a", "ik2_a", "ik2g_a", "ik1_a", "ik1_min_a")


def fault_errors(judge, levels, nodes):
    """For each kind, the relative difference at the nodes that allow it. Elsewhere we must give no figure."""
    errors = {kind: [] for kind in KINDS}
    for node in nodes:
        to_earth_a = judge.fault_currents_a(node, 1, earthed=True)
        resisted_a = to_earth_a
        if judge.feeder.is_mv[node]:
            resisted_a = judge.fault_currents_a(node, 1, True, FaultSettings().resistance_ohm)
        applied_a = {
            "ik3_a": max(judge.fault_currents_a(node, 3, earthed=True), default=None),
            "ik2_a": max(judge.fault_currents_a(node, 2, earthed=False), default=None),
            "ik2g_a": max(judge.fault_currents_a(node, 2, earthed=True), default=None),
            "ik1_a": max(to_earth_a),
            "ik1_min_a": min(resisted_a),
        }
        for kind, theirs_a in applied_a.items():
            ours_a = getattr(levels, kind)[node]
            if theirs_a is None:
                assert np.isnan(ours_a)
            else:
                errors[kind].append(ours_a / theirs_a - 1)
    return {kind: np.array(each) for kind, each in errors.items() if each}
