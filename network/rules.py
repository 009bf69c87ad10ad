"""What joining the parts up can find."""

from network.findings import Rule
from network.text import Text

PARALLEL_EDGES = Rule(
    "parallel_edges",
    "info",
    Text(
        pt="{cod_id} liga as mesmas barras que {other}; foram combinados em paralelo.",
        en="{cod_id} joins the same buses as {other}; they were combined in parallel.",
    ),
)
LOOP_OPENED = Rule(
    "loop_opened",
    "warning",
    Text(
        pt="{cod_id} fecha um laço entre {bus} e {other}; o estudo abriu o laço aqui.",
        en="{cod_id} closes a loop between {bus} and {other}; the study opened the loop here.",
    ),
)
SELF_LOOP = Rule(
    "self_loop",
    "warning",
    Text(
        pt="{cod_id} tem as duas pontas na barra {bus}; ficou fora do estudo.",
        en="{cod_id} has both ends on bus {bus}; it was left out.",
    ),
)
PHASE_MISSING = Rule(
    "phase_missing",
    "warning",
    Text(
        pt="{cod_id} declara as fases {declared}, mas a barra {bus} tem {available}; foi ligado a {used}.",
        en="{cod_id} declares phases {declared} but bus {bus} has {available}; it was connected to {used}.",
    ),
)
TRANSFORMER_UNFED = Rule(
    "transformer_unfed",
    "error",
    Text(
        pt="O transformador {cod_id} precisa das fases {declared}, mas a barra {bus} só tem {available}; "
        "ficou desenergizado, com a sua carga.",
        en="Transformer {cod_id} needs phases {declared} but bus {bus} has only {available}; "
        "it was left de-energized, with its load.",
    ),
)
BEHIND_OPEN_SWITCH = Rule(
    "behind_open_switch",
    "warning",
    Text(
        pt="{buses} barras a partir de {bus} só são alcançadas por chave aberta; ficaram fora do estudo, com "
        "{loads} cargas ({load_mwh:,.1f} MWh/ano) e {generators} geradores.",
        en="{buses} buses from {bus} on are reached only through an open switch; they were left out, with "
        "{loads} loads ({load_mwh:,.1f} MWh a year) and {generators} generators.",
    ),
)
ISLAND = Rule(
    "island",
    "warning",
    Text(
        pt="{buses} barras em torno de {bus} não são alimentadas pela fonte; ficaram fora do estudo, com "
        "{loads} cargas ({load_mwh:,.1f} MWh/ano) e {generators} geradores.",
        en="{buses} buses around {bus} are not fed by the source; they were left out, with "
        "{loads} loads ({load_mwh:,.1f} MWh a year) and {generators} generators.",
    ),
)
SWITCH_ON_NOTHING = Rule(
    "switch_on_nothing",
    "info",
    Text(
        pt="A chave aberta {cod_id} não toca a rede em nenhuma das pontas.",
        en="Open switch {cod_id} touches the network at neither end.",
    ),
)
LOAD_OFF_NETWORK = Rule(
    "load_off_network",
    "error",
    Text(
        pt="{cod_id} ({energy_mwh:,.2f} MWh/ano) está na barra {bus}, que nenhum trecho toca; "
        "ficou fora do estudo.",
        en="{cod_id} ({energy_mwh:,.2f} MWh a year) is on bus {bus}, which no edge touches; it was left out.",
    ),
)
CAPACITOR_OFF_NETWORK = Rule(
    "capacitor_off_network",
    "warning",
    Text(
        pt="O capacitor {cod_id} está na barra {bus}, que nenhum trecho toca; ficou fora do estudo.",
        en="Capacitor {cod_id} is on bus {bus}, which no edge touches; it was left out.",
    ),
)
