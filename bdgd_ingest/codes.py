"""What the BDGD's codes stand for.

Source: ANEEL's data dictionary (DDA) of 2022-09-15 and the BDGD Instruction Manual, revision 5. Codes come
and go between editions, so these tables hold the union of the two.
"""

from __future__ import annotations

from itertools import permutations

from network.phases import mask_of


def _numbered(figures: str) -> dict[str, float]:
    """Codes run from 1, ten to a row."""
    return {str(code): float(figure) for code, figure in enumerate(figures.split(), start=1)}


# TTEN
VOLTS = _numbered("""
    110 115 120 121 125 127 208 216 216.5 220
    230 231 240 254 380 400 440 480 500 600
    750 1000 2300 3200 3600 3785 3800 3848 3985 4160
    4200 4207 4368 4560 5000 6000 6600 6930 7960 8670
    11400 11900 12000 12600 12700 13200 13337 13530 13800 13860
    14140 14190 14400 14835 15000 15200 19053 19919 21000 21500
    22000 23000 23100 23827 24000 24200 25000 25800 27000 30000
    33000 34500 36000 38000 40000 44000 45000 45400 48000 60000
    66000 69000 72500 88000 88200 92000 100000 120000 121000 123000
    131600 131630 131635 138000 145000 230000 345000 500000 750000 1000000
    245000 550000 11000 11500 13000 20000 68000 85000 440000
""")

# TPOTAPRT. Codes 103 to 106 are as published, though a thousand times too large for any transformer.
KVA = _numbered("""
    3 5 10 15 20 22.5 25 30 35 37.5
    38.1 40 45 50 60 75 76.2 88 100 112.5
    114.3 120 138 150 167 175 180 200 207 225
    250 276 288 300 332 333 400 414 432 500
    509 667 750 833 1000 1250 1300 1500 1750 2000
    2250 2300 2400 2500 2750 2900 3000 3125 3300 3750
    4000 4200 4500 5000 6250 6500 7000 7500 7800 8000
    9000 9375 9600 10000 12000 12500 13300 15000 16000 18000
    18750 20000 25000 26000 26600 28000 30000 32000 33000 33300
    40000 45000 50000 60000 67000 75000 80000 83000 85000 90000
    100000 200000 14550000 17320000 19100000 41550000 300000 400000 500000
""")

# TPOTRTV
KVAR = _numbered("""
    45 75 100 150 200 300 400 450 500 600
    900 1200 1512 1800 2016 2400 3000 3600 4800 5400
    6000 7200 8400 9000 10500 14000 15000 30000 4500 10000
    18000 21000 36000
""")

# TCOR
AMPERES = _numbered("""
    25 40 50 56 60 70 71.6 75 78.7 80
    87.5 100 112 125 125.5 150 160 200 209 209.2
    219 250 280 300 320 328 400 420 438 440
    450 500 560 600 630 800 850 875 1200 1250
    1300 1600 1700 1800 1875 2000 2100 2400 2500 3000
    3150 3500 10000 12000 16000 20000 25000 50000
""")

# TRESREGUL. The 2022 edition spells the MCM sizes with AWG.
_RESISTANCES = """
    AL6AWG=2.469 AL4AWG=1.551 AL3AWG=1.229 AL2AWG=0.975 AL1AWG=0.774 AL1_0AWG=0.613 AL2_0AWG=0.486
    AL3_0AWG=0.386 AL4_0AWG=0.306 AL250MCM=0.259 AL266_8MCM=0.245 AL300MCM=0.217 AL336_4MCM=0.195
    AL350MCM=0.185 AL397_5MCM=0.165 AL450MCM=0.145 AL477MCM=0.138 AL500MCM=0.131 AL556_5MCM=0.119
    ALI10MM2=3.514 ALI16MM2=2.179 ALI25MM2=1.369 ALI35MM2=0.991 ALI50MM2=0.732 ALI70MM2=0.506
    ALI95MM2=0.365 ALI120MM2=0.289 ALI150MM2=0.236 ALI185MM2=0.188 ALI240MM2=0.143 ALI300MM2=0.115
    CUM0_5MM2=40.952 CUM0_75MM2=27.87 CUM1MM2=20.59 CUM1_5MM2=13.764 CUM2_5MM2=8.429 CUM4MM2=5.244
    CUM6MM2=3.504 CUM10MM2=2.082 CUM16MM2=1.308 CUM25MM2=0.827 CUM35MM2=0.596 CUM50MM2=0.441
    CUM70MM2=0.305 CUM95MM2=0.22 CUM120MM2=0.175 CUM150MM2=0.142 CUM185MM2=0.114 CUM240MM2=0.087
    CUM300MM2=0.07 CUM400MM2=0.056 CUM500MM2=0.044 CUM630MM2=0.036 CUM800MM2=0.029 CUM1000MM2=0.025
    CUM1200MM2=0.022 CUM1400MM2=0.02 CUM1600MM2=0.019 CUM1800MM2=0.017 CUM2000MM2=0.016 CU10AWG=3.754
    CU9AWG=2.958 CU8AWG=2.389 CU7AWG=1.82 CU6AWG=1.564 CU5AWG=1.138 CU4AWG=0.984 CU3AWG=0.78 CU2AWG=0.62
    CU1AWG=0.491 CU1_0AWG=0.389 CU2_0AWG=0.308 CU3_0AWG=0.245 CU4_0AWG=0.195 AZN1X3_09MM=29.142
    AZN3X2_25MM=18.325 AZN5X6MM=11.411 AAL7X9AWG=2.1 AAL7X8AWG=1.673 AAL7X7AWG=1.32 AAL7X6AWG=1.047
    AAL7X5AWG=0.833 AAL7X10AWG=2.651 AAL3X9AWG=4.873 AAL3X8AWG=3.883 AAL3X7AWG=3.064 AAL3X6AWG=2.432
    AAL3X5AWG=1.934 AAL3X10AWG=6.153
"""
REGULATORY_OHM_PER_KM = {
    spelling: float(figure)
    for code, figure in (entry.split("=") for entry in _RESISTANCES.split())
    for spelling in (code, code.replace("MCM", "AWG"))
}

# TFASCON, as masks. Files write the letters in any order, and X for the neutral of a three-wire service.
PHASES = {
    "".join(letters) + neutral: mask_of("".join(letters))
    for count in (1, 2, 3)
    for letters in permutations("ABC", count)
    for neutral in ("", "N", "X")
}
WITH_NEUTRAL = frozenset(code for code in PHASES if code[-1] in "NX")

# TUNI, the switching units. The grouping into kinds is ours (model-labelled).
SWITCH_KINDS = {
    str(code): kind
    for kind, members in {
        "breaker": (29, 30, 53),
        "recloser": (32,),
        "sectionaliser": (35, 36),
        "fuse": (22, 23, 24, 25, 26, 46),
        "reclosing_fuse": (27,),
        "switch": (15, 16, 17, 18, 19, 20, 21, 28, 31, 33, 34, 45, 47, 48, 49, 50, 57),
    }.items()
    for code in members
}
FUSE_OR_BLADE = "26"  # only its CAP_ELO tells which
JUMPER = "15"
SERIES_CAPACITOR = "11"
REACTOR = "56"
AUTO_BOOSTER = "13"

# TCAPELFU: a blade or a direct link in place of a fuse link, and "S/C", which no edition explains.
SOLID_LINKS = frozenset({"LAM", "DIR"})
UNEXPLAINED_LINK = "SC"

# TLIG
WYE_WYE = frozenset({"1", "4", "10"})
DELTA_SECONDARY = frozenset({"7", "11"})

# TCABOGEOM, by how far apart the conductors lie: compact; concentric, multiplexed, underground or
# submerged; horizontal, triangular, vertical or in a substation.
ARRANGEMENTS = (
    {"1": "compact"} | dict.fromkeys("2458", "cable") | dict.fromkeys(("3", "6", "7", "10"), "open")
)

# TCABOBIT, the single sizes in use on distribution networks. Multiplexed cables are known by R_REGUL.
GAUGES = {
    code: size + unit
    for unit, sizes in {
        " AWG": "1=1 2=2 3=4 4=6 5=8 6=10 7=12 11=1/0 12=2/0 13=3/0 14=4/0",
        " mm²": "18=2.5 20=4 21=6 24=10 25=16 26=25 29=35 30=50 31=70 32=95 33=120 34=150 36=185 37=240",
        " MCM": "45=250 46=266.8 47=300 49=336.4 51=397.5 54=477 56=500 57=556.5 58=636",
    }.items()
    for code, size in (each.split("=") for each in sizes.split())
}
MATERIALS = {"5": "CA", "6": "CAA", "9": "CAL", "10": "Cu"} | dict.fromkeys("1234", "Aço")  # TCABOMAT

# TCABOMAT: plain, aluminium-clad, copper-clad and galvanised steel.
STEEL = frozenset({"1", "2", "3", "4"})

# How CLAS_SUB begins.
LOAD_CLASSES = {"RE": "residential", "CO": "commercial", "IN": "industrial", "RU": "rural", "IP": "lighting"}
LOAD_CLASSES |= dict.fromkeys(("PP", "SP", "CP"), "public")

OWNED_BY_DISTRIBUTOR = "PD"  # TPOS
DEACTIVATED = "DS"  # TSITATI
SPARE = "RT"  # SITCONT
