"""Why a device or a pair got its verdict, in the user's words."""

from network.text import Text

# Pairs
WITHIN_TABLE = Text(
    pt="{protecting} e {protected} coordenam até {limit:,.0f} A pela tabela; a maior falta é {fault:,.0f} A.",
    en="{protecting} and {protected} coordinate up to {limit:,.0f} A by the table; "
    "the highest fault is {fault:,.0f} A.",
)
BEYOND_TABLE = Text(
    pt="{protecting} e {protected} só coordenam até {limit:,.0f} A pela tabela; "
    "a maior falta é {fault:,.0f} A.",
    en="{protecting} and {protected} coordinate only up to {limit:,.0f} A by the table; "
    "the highest fault is {fault:,.0f} A.",
)
SHARE_OF_MELTING = Text(
    pt="A {current:,.0f} A a interrupção leva {share:,.0f} % do tempo de fusão do elo protegido "
    "(limite: {limit:g} %).",
    en="At {current:,.0f} A clearing takes {share:,.0f} % of the protected link's melting time "
    "(limit: {limit:g} %).",
)
LEAST_MARGIN = Text(
    pt="A menor margem é {margin:.3f} s, a {current:,.0f} A (mínimo: {needed:g} s).",
    en="The least margin is {margin:.3f} s, at {current:,.0f} A ({needed:g} s needed).",
)
BACKUP_ALONE = Text(
    pt="A {current:,.0f} A a retaguarda atua e o protetor pode não atuar.",
    en="At {current:,.0f} A the backup operates and the protecting device may not.",
)
BACKUP_BLIND = Text(
    pt="A retaguarda não enxerga nenhuma falta desta zona.", en="The backup sees no fault in this zone."
)
NEITHER_OPERATES = Text(
    pt="Nenhum dos dois atua para as faltas desta zona.", en="Neither operates for the faults in this zone."
)
INSTANTANEOUS_REACHES = Text(
    pt="A unidade instantânea ({current:,.0f} A) alcança este ponto.",
    en="The instantaneous unit ({current:,.0f} A) reaches this point.",
)
SAVED = Text(
    pt="A curva rápida poupa o elo de {low:,.0f} a {high:,.0f} A.",
    en="The fast curve saves the link from {low:,.0f} to {high:,.0f} A.",
)
NEVER_SAVED = Text(pt="A curva rápida não poupa o elo.", en="The fast curve does not save the link.")
APPROXIMATE = Text(pt="Curva de elo aproximada.", en="Approximate link curve.")
NO_CURVE = Text(
    pt="Não há tabela nem curva para o elo {link}; informe-a em protection.curves_table.",
    en="There is no table or curve for link {link}; give one in protection.curves_table.",
)
UNIT_UNKNOWN = Text(
    pt="Falta o ajuste de fase ou o de terra de um dos dispositivos.",
    en="The phase or the earth setting of one of the devices is missing.",
)
ACROSS_TRANSFORMER = Text(
    pt="Os dois dispositivos estão em lados opostos de um transformador.",
    en="The two devices are on opposite sides of a transformer.",
)
UNBOUNDED_FAULT = Text(
    pt="A fonte é ideal e a falta em {name} não tem limite; informe source.fault_3ph_mva.",
    en="The source is ideal and the fault at {name} has no bound; give source.fault_3ph_mva.",
)
DIAL_BLOCKED = Text(
    pt="Este par bloqueia a cadeia: a unidade de {unit} de {name} precisaria de dial {dial:.2f}, "
    "mais do que a sua faixa (protection.dial_max) e as margens a montante permitem.",
    en="This pair blocks the chain: the {unit} unit of {name} would need a dial of {dial:.2f}, "
    "more than its range (protection.dial_max) and the margins upstream allow.",
)
PICKUP_BLOCKED = Text(
    pt="Nenhum dial resolve: a unidade de {unit} de {name} parte antes do protetor.",
    en="No dial will do: the {unit} unit of {name} picks up before the protecting device.",
)
FAST_ONLY = Text(
    pt="{name} bloqueia na curva rápida: nenhuma das suas operações é lenta.",
    en="{name} locks out on its fast curve: none of its trips is slow.",
)
RELAY_BEHIND_FUSE = Text(
    pt="Um elo raramente resiste à sequência de um religador: considere uma lâmina em {name}.",
    en="A link seldom outlasts a recloser's sequence: consider a blade in {name}.",
)
PHASE, EARTH = Text(pt="fase", en="phase"), Text(pt="terra", en="earth")

# Sectionalisers
COUNTS_HOLD = Text(
    pt="Abre após {counts} contagens, antes do bloqueio com {trips} operações.",
    en="Opens after {counts} counts, before lock-out at {trips} trips.",
)
COUNTS_TOO_MANY = Text(
    pt="Com {counts} contagens não abre antes de {name}.",
    en="With {counts} counts it does not open before {name}.",
)
COUNTS_TOO_FEW = Text(
    pt="Com {counts} contagens abre também quando um elo a jusante interrompe a falta.",
    en="With {counts} counts it also opens when a link beyond it clears the fault.",
)
COUNTS_BLIND = Text(
    pt="A corrente de atuação ({current:g} A) passa de {share:g} % do pick-up de {name}.",
    en="The actuating current ({current:g} A) is above {share:g} % of the pick-up of {name}.",
)
ACTUATING_UNKNOWN = Text(
    pt="As contagens servem, mas faltam correntes de atuação, ou pick-ups de {name}, que mostrem que ele "
    "conta todas as faltas.",
    en="The counts will do, but actuating currents, or pick-ups of {name}, are missing to show that it "
    "counts every fault.",
)
NO_COUNTS_LEFT = Text(
    pt="Não sobra contagem para {name}: há seccionalizadores demais em série, ou falta religador a montante.",
    en="No count is left for {name}: too many sectionalisers in series, or no recloser upstream.",
)
TRIPS_UNKNOWN = Text(
    pt="A sequência de operações de {name} não foi informada.", en="The trip sequence of {name} is not given."
)

# What is installed
LINK_UNKNOWN = Text(pt="O elo de {name} não foi informado.", en="The link of {name} is not given.")
SETTINGS_UNKNOWN = Text(
    pt="Os ajustes de {name} não constam da BDGD; informe-os em protection.devices_table.",
    en="The settings of {name} are not in the BDGD; give them in protection.devices_table.",
)
IS_OPEN = Text(pt="Aberto ou sem tensão.", en="Open or not energized.")
IS_BYPASSED = Text(pt="Há um by-pass fechado em paralelo.", en="A closed by-pass is in parallel with it.")
IN_PARALLEL = Text(pt="Está em paralelo com {name}.", en="It is in parallel with {name}.")
IS_LOW_VOLTAGE = Text(pt="A proteção de BT não é estudada.", en="LV protection is not studied.")

# Devices
LINK_UNDER_LOAD = Text(
    pt="O elo {link} é pequeno para a carga: mínimo de {low:,.1f} A.",
    en="Link {link} is too small for the load: at least {low:,.1f} A.",
)
LINK_OVER_FAULT = Text(
    pt="O elo {link} é grande para a menor falta fase-terra da zona: máximo de {high:,.1f} A.",
    en="Link {link} is too large for the zone's lowest phase-earth fault: at most {high:,.1f} A.",
)
LINK_OVER_HOLDER = Text(
    pt="O elo {link} passa da corrente nominal da chave ({rated:g} A).",
    en="Link {link} is above the holder's rating ({rated:g} A).",
)
TRANSFORMER_LINK_SMALL = Text(
    pt="O elo {link} pode fundir com sobrecarga ou magnetização: mínimo de {low:g} A.",
    en="Link {link} may melt on overload or inrush: at least {low:g} A.",
)
TRANSFORMER_LINK_LARGE = Text(
    pt="O elo {link} é grande para proteger este transformador: máximo de {high:g} A.",
    en="Link {link} is too large to protect this transformer: at most {high:g} A.",
)
LOAD_MELTS_LINK = Text(
    pt="A carga ({load:,.1f} A) pode fundir o elo {link}: alivie o transformador ou troque-o por um maior.",
    en="The load ({load:,.1f} A) can melt link {link}: relieve the transformer or fit a larger one.",
)
TOO_MANY_IN_SERIES = Text(
    pt="É a {count}ª chave fusível em série (máximo: {most}); considere um religador ou seccionalizador.",
    en="It is fuse number {count} in series (at most {most}); consider a recloser or a sectionaliser.",
)
PICKUP_OUTSIDE = Text(
    pt="O pick-up de {unit} ({pickup:g} A) está fora da faixa de {low:,.1f} a {high:,.1f} A.",
    en="The {unit} pick-up ({pickup:g} A) is outside its window, {low:,.1f} to {high:,.1f} A.",
)
EARTH_FAULT_UNSEEN = Text(
    pt="Sem unidade de terra, a menor falta fase-terra ({fault:,.0f} A) pode não ser vista.",
    en="With no earth unit, the lowest phase-earth fault ({fault:,.0f} A) may go unseen.",
)
WITH_PARTNER = Text(pt="Com {name}: {reason}", en="With {name}: {reason}")
MORE_PAIRS = Text(pt="Outros pares assim: {count}.", en="Other such pairs: {count}.")
ALL_PAIRS_HOLD = Text(
    pt="Todos os seus pares ({count}) coordenam.", en="All of its pairs ({count}) coordinate."
)
NO_PAIRS = Text(pt="Não há outro dispositivo em série.", en="No other device is in series with it.")

# What is recommended
NO_LINK_IN_WINDOW = Text(
    pt="Nenhum elo serve em {name}: a carga pede {low:,.1f} A ou mais, a menor falta pede {high:,.1f} A ou "
    "menos, e a série não tem um assim. Propõe-se um religador.",
    en="No link fits {name}: the load asks for {low:,.1f} A or more, the lowest fault for {high:,.1f} A "
    "or less, and the series has none such. A recloser is proposed.",
)
NO_LINK_COORDINATES = Text(
    pt="Nenhum elo serve em {name}: nenhum da série até {high:,.1f} A coordena com os elos a jusante. "
    "Propõe-se um religador.",
    en="No link fits {name}: none of the series up to {high:,.1f} A coordinates with the links beyond. "
    "A recloser is proposed.",
)
OUTSIDE_THE_SERIES = Text(
    pt="Antes disso, considere um {link}, que serviria mas não está em protection.link_series.",
    en="Before that, consider {link}, which would fit but is not in protection.link_series.",
)
NO_TRANSFORMER_LINK = Text(
    pt="Nenhum elo suporta o transformador {name}. Propõe-se um religador ou disjuntor.",
    en="No link holds transformer {name}. A recloser or breaker is proposed.",
)
LINK_IS_PARTIAL = Text(
    pt="Nenhum elo admissível coordena com os elos a jusante em todas as faltas; este coordena ao menos na "
    "menor falta fase-terra. Para mais, use um religador.",
    en="No link allowed here coordinates with the links beyond at every fault; this one does at "
    "least at the lowest phase-earth fault. For more, use a recloser.",
)
LINK_CAPPED = Text(
    pt="{fuse} fica em {link}: {name} não tem dial para esperar um {larger} (protection.dial_max), e o "
    "seu bloqueio desligaria mais consumidores.",
    en="{fuse} is held to {link}: {name} has no dial that waits for a {larger} (protection.dial_max), and "
    "its lock-out would cut off more consumers.",
)
LINK_AT_CEILING = Text(
    pt="{fuse} fica em {link}: para fundir na menor falta fase-terra da zona ({fault:,.0f} A, com "
    "faults.resistance_ohm), o elo não passa de 1/{divisor:g} dela, {high:,.1f} A.",
    en="{fuse} is held to {link}: to melt on the zone's lowest phase-earth fault ({fault:,.0f} A, through "
    "faults.resistance_ohm), a link is at most 1/{divisor:g} of it, {high:,.1f} A.",
)
LINK_UNDER_BACKUP = Text(
    pt="{fuse} fica em {link}: um elo maior não coordenaria com o {backup_link} de {name} nem na "
    "menor falta.",
    en="{fuse} is held to {link}: a larger link would not coordinate with the {backup_link} of {name} "
    "even at the lowest fault.",
)
LINK_IS_LARGEST = Text(
    pt="{fuse} fica em {link}, o maior de protection.link_series.",
    en="{fuse} is held to {link}, the largest of protection.link_series.",
)
FROM_TABLE = Text(pt="Elo pela tabela de transformadores.", en="Link from the transformer table.")
FROM_RULE = Text(
    pt="Elo pela regra de sobrecarga e magnetização.", en="Link by the overload and inrush rule."
)
MELTS_SLOWLY = Text(
    pt="Leva mais de {time:g} s para fundir a {multiple:g} vezes a corrente nominal.",
    en="It takes over {time:g} s to melt at {multiple:g} times rated current.",
)
NO_PICKUP = Text(
    pt="Nenhum pick-up de {unit} serve em {name}: a carga pede {low:,.1f} A ou mais e os limites "
    "permitem {high:,.1f} A.",
    en="No {unit} pick-up fits {name}: the load asks for {low:,.1f} A or more and the limits "
    "allow {high:,.1f} A.",
)
OWN_ZONE_ONLY = Text(
    pt="A unidade de {unit} cobre a própria zona, mas não o fim de todos os ramais com fusível.",
    en="The {unit} unit covers its own zone, but not the end of every fused lateral.",
)
EARTH_ALTERNATIVE = Text(
    pt="O pick-up de terra usa o limite alternativo, acima de {limit:g} A.",
    en="The earth pick-up uses the alternative limit, above {limit:g} A.",
)
AMPACITY_UNKNOWN = Text(
    pt="A ampacidade do condutor é desconhecida e não limitou o pick-up.",
    en="The conductor's ampacity is unknown and did not limit the pick-up.",
)
