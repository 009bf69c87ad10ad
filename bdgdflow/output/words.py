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
