"""Convert a BDGD with bdgd2opendss, its regulatory switches on: `PYTHON losses_peer.py BDGD.gdb FOLDER`.

It runs in an environment of its own, which has bdgd2opendss 1.2.5, and imports nothing of bdgdflow.
Unaided, that program works each curve's factors out again for every consumer, which takes it about 20 minutes
on Mux. Here they are remembered, and its side table of loads is skipped. The OpenDSS files are the same.
"""

import copy
import sys
import types
from typing import Any

import bdgd2opendss
from bdgd2opendss.model import Load as loads

SWITCHES = (
    "UsaTrafoABNT AdequarTensaoCargasMT AdequarTensaoCargasBT AdequarTensaoSuperior AdequarRamal "
    "AdequarTapTrafo AdequarPotenciaCarga AdequarTrafoVazio NeutralizarTrafoTerceiros "
    "NeutralizarRedeTerceiros"
)


def remember_factors() -> None:
    unaided, kw_per_kwh = loads.Load.calculate_kw, dict[tuple, float]()

    def calculate_kw(load: Any, df: Any, tip_dia: str = "", mes: str = "01") -> float:
        if (key := (load.daily, tip_dia, mes)) not in kw_per_kwh:
            one_kwh = types.SimpleNamespace(**{f"energia_{mes}": 1.0, "_energia_total": 0})
            kw_per_kwh[key] = unaided(one_kwh, df, tip_dia, mes)
        return kw_per_kwh[key] * getattr(load, f"energia_{mes}")

    loads.Load.calculate_kw = calculate_kw
    loads.copy = types.SimpleNamespace(deepcopy=copy.copy)


if __name__ == "__main__":
    for name in SWITCHES.split():
        setattr(bdgd2opendss.settings, f"int{name}", True)
    bdgd2opendss.settings.gerCoord = bdgd2opendss.settings.TabelaPT = False
    remember_factors()
    bdgd2opendss.run(sys.argv[1], sys.argv[2])
