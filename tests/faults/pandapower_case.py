"""A feeder with inverters, and pandapower's fault currents on it.

pandapower needs an older pandas than the other tests, so its answers are stored. To make them again, run
this file with the Python of an environment that has pandapower.
"""

import json
from pathlib import Path

STORED = Path(__file__).with_name("pandapower_inverters.json")
SOURCE_MVA, X_OVER_R, VOLTAGE_FACTOR, CURRENT_PU = 60.0, 8.0, 1.1, 1.2
OHM_KM = 0.3 + 0.4j
LINES_KM = {("s", "a"): 3.0, ("a", "b"): 6.0, ("b", "c"): 8.0, ("a", "d"): 5.0, ("d", "e"): 9.0}
INVERTERS_KW = {"b": 1500.0, "c": 3000.0, "e": 2000.0}


def main():
    import pandapower
    from pandapower.shortcircuit import calc_sc

    net = pandapower.create_empty_network()
    bus = {name: pandapower.create_bus(net, 13.8) for name in "sabcde"}
    # The standard's source impedance is c U² / S, so this is the impedance of SOURCE_MVA at nominal voltage.
    pandapower.create_ext_grid(net, bus["s"], s_sc_max_mva=SOURCE_MVA * VOLTAGE_FACTOR, rx_max=1 / X_OVER_R)
    for (near, far), km in LINES_KM.items():
        pandapower.create_line_from_parameters(net, bus[near], bus[far], km, OHM_KM.real, OHM_KM.imag, 0, 1)
    for name, kw in INVERTERS_KW.items():
        pandapower.create_sgen(net, bus[name], kw / 1e3, sn_mva=kw / 1e3, k=CURRENT_PU)
    calc_sc(net, fault="3ph", case="max")
    ik3_a = {name: round(1e3 * net.res_bus_sc["ikss_ka"][index], 2) for name, index in bus.items()}
    STORED.write_text(json.dumps({"pandapower": pandapower.__version__, "ik3_a": ik3_a}, indent=1) + "\n")


if __name__ == "__main__":
    main()
