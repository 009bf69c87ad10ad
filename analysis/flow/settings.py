"""The `flow` settings."""

from dataclasses import dataclass

from network.calendar import DAY_TYPES
from network.options import SettingsGroup, setting


@dataclass(frozen=True)
class FlowSettings(SettingsGroup):
    group = "flow"

    month: int | None = setting(
        None,
        pt="Mês a calcular (1 a 12). O que faltar de mês, tipo de dia e hora é o da maior demanda líquida.",
        en="Month to solve (1 to 12). Whichever of month, day type and hour is not given is that of the "
        "highest net demand.",
        minimum=1,
        maximum=12,
    )
    day_type: str | None = setting(
        None,
        pt="Tipo de dia: DU (dia útil), SA (sábado) ou DO (domingo e feriado).",
        en="Day type: DU (working day), SA (Saturday) or DO (Sunday and holiday).",
        choices=DAY_TYPES,
    )
    hour: int | None = setting(
        None, pt="Hora do dia (0 a 23).", en="Hour of the day (0 to 23).", minimum=0, maximum=23
    )
    method: str = setting(
        "current_summation",
        pt="Soma de correntes (a mais rápida) ou soma de potências; o resultado é o mesmo.",
        en="Current summation (the faster) or power summation; the result is the same.",
        choices=("current_summation", "power_summation"),
    )
    mutual_drop: bool = setting(
        True,
        pt="false omite a queda mútua entre fases, como Trindade Júnior 1994, e usa a soma de potências. "
        "Serve só para reproduzir aquele trabalho: as tensões saem baixas demais.",
        en="false leaves out the mutual drop between phases, as Trindade Júnior 1994 does, and uses power "
        "summation. It serves only to reproduce that work: voltages come out too low.",
    )
    tolerance_pu: float = setting(
        1e-9,
        pt="A solução termina quando nenhuma tensão muda mais que isto numa iteração.",
        en="The solution ends when no voltage changes by more than this in one iteration.",
        minimum=1e-11,
        maximum=1e-3,
    )
