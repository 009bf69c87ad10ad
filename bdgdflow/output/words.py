"""What a person calls the codes that a result stores."""

from network.text import Text

SOURCE_LEVELS = {
    "given": Text(pt="informado", en="given"),
    "estimated": Text(
        pt="ESTIMADO pelo transformador da subestação", en="ESTIMATED from the substation transformer"
    ),
    "typical": Text(pt="ESTIMADO: valor típico", en="ESTIMATED: a typical figure"),
}
STATUSES = {
    "ok": Text(pt="resolvido", en="solved"),
    "partial": Text(pt="parcial", en="partial"),
    "failed": Text(pt="falhou", en="failed"),
}
SEVERITIES = {
    "error": Text(pt="erro", en="error"),
    "warning": Text(pt="aviso", en="warning"),
    "info": Text(pt="nota", en="note"),
}
_LEVELS = {"MV": Text(pt="MT", en="MV"), "LV": Text(pt="BT", en="LV")}
VOLTAGE_CLASSES = {
    "adequate": Text(pt="Adequada", en="Adequate"),
    "precarious": Text(pt="Precária", en="Precarious"),
    "critical": Text(pt="Crítica", en="Critical"),
    "collapsed": Text(pt="Colapso de tensão", en="Voltage collapse"),
}
_DEVICE_KINDS = {
    "breaker": Text(pt="disjuntor", en="breaker"),
    "recloser": Text(pt="religador", en="recloser"),
    "sectionaliser": Text(pt="seccionalizador", en="sectionaliser"),
    "fuse": Text(pt="chave fusível", en="fuse"),
    "reclosing_fuse": Text(pt="chave fusível religadora", en="reclosing fuse"),
    "switch": Text(pt="chave", en="switch"),
}
WORDS_BY_COLUMN = {
    "source_level": SOURCE_LEVELS,
    "status": STATUSES,
    "level": _LEVELS,
    "voltage_class": VOLTAGE_CLASSES,
    "kind": _DEVICE_KINDS,
}
_MONTHS_PT = ("jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez")
_MONTHS_EN = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTHS = dict(enumerate(map(Text, _MONTHS_PT, _MONTHS_EN), start=1))
DAY_TYPES = {
    "DU": Text(pt="dia útil", en="working day"),
    "SA": Text(pt="sábado", en="Saturday"),
    "DO": Text(pt="domingo ou feriado", en="Sunday or holiday"),
}


def hour_name(month: int, day_type: str, hour: int) -> Text:
    named = Text(pt="{month}, {day}, {hour} h", en="{month}, {day}, {hour}:00")
    return named.format(month=MONTHS[month], day=DAY_TYPES[day_type], hour=hour)
