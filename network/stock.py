"""The usual Brazilian conductors, transformers and regulators. `catalogue` names the columns.

CAA has the resistances, radii and ratings of OpenDSS's wire data. The other resistances are ANEEL's
regulatory ones (TRESREGUL). Reactances follow from the spacings in `catalogue`. Transformer losses to 300 kVA
are the standard table of ANEEL's loss calculation, as bdgd2opendss gives it. The rest is model-labelled.
"""

CONDUCTORS = (
    ("4 CAA", "MV", 1.585, 0.504, 140.0, "open"),
    ("2 CAA", "MV", 1.025, 0.496, 180.0, "open"),
    ("1/0 CAA", "MV", 0.696, 0.505, 230.0, "open"),
    ("2/0 CAA", "MV", 0.556, 0.495, 270.0, "open"),
    ("4/0 CAA", "MV", 0.368, 0.460, 340.0, "open"),
    ("336.4 CAA", "MV", 0.190, 0.373, 530.0, "open"),
    ("2 CA", "MV", 0.975, 0.453, 175.0, "open"),
    ("1/0 CA", "MV", 0.613, 0.436, 235.0, "open"),
    ("4/0 CA", "MV", 0.306, 0.410, 360.0, "open"),
    ("336.4 CA", "MV", 0.195, 0.388, 490.0, "open"),
    ("50 mm² compacta", "MV", 0.732, 0.323, 210.0, "compact"),
    ("150 mm² compacta", "MV", 0.236, 0.280, 420.0, "compact"),
    ("185 mm² compacta", "MV", 0.188, 0.271, 480.0, "compact"),
    ("240 mm² compacta", "MV", 0.143, 0.261, 570.0, "compact"),
    ("4 CA", "LV", 1.551, 0.359, 130.0, "open"),
    ("2 CA", "LV", 0.975, 0.342, 175.0, "open"),
    ("1/0 CA", "LV", 0.613, 0.324, 235.0, "open"),
    ("4/0 CA", "LV", 0.306, 0.298, 360.0, "open"),
    ("10 mm² multiplex", "LV", 3.514, 0.12, 50.0, "cable"),
    ("16 mm² multiplex", "LV", 2.179, 0.11, 70.0, "cable"),
    ("25 mm² multiplex", "LV", 1.369, 0.11, 95.0, "cable"),
    ("35 mm² multiplex", "LV", 0.991, 0.11, 115.0, "cable"),
    ("50 mm² multiplex", "LV", 0.732, 0.10, 140.0, "cable"),
    ("70 mm² multiplex", "LV", 0.506, 0.10, 180.0, "cable"),
    ("120 mm² multiplex", "LV", 0.289, 0.10, 265.0, "cable"),
)

# kVA, then the no-load and total loss in W for each voltage class.
_CLASSES_KV = (15.0, 24.2, 36.2)
_LOSSES_W = {
    3: (
        (15, (75, 370), (80, 390), (90, 420)),
        (30, (130, 630), (140, 665), (145, 700)),
        (45, (170, 855), (185, 910), (200, 970)),
        (75, (255, 1260), (270, 1345), (280, 1430)),
        (112.5, (335, 1705), (370, 1785), (385, 1860)),
        (150, (420, 2110), (450, 2250), (475, 2395)),
        (225, (560, 2945), (625, 3095), (655, 3260)),
        (300, (700, 3670), (735, 3845), (790, 4035)),
        (500, (1050, 5800), (1100, 6100), (1200, 6400)),
        (750, (1400, 8200), (1500, 8600), (1600, 9000)),
        (1000, (1750, 10500), (1850, 11000), (2000, 11500)),
    ),
    1: (
        (5, (30, 125), (35, 140), (40, 145)),
        (10, (45, 225), (50, 240), (55, 250)),
        (15, (60, 300), (70, 335), (75, 350)),
        (25, (80, 435), (90, 475), (95, 500)),
        (37.5, (120, 605), (130, 660), (135, 680)),
        (50, (150, 710), (170, 845), (180, 860)),
        (75, (185, 1010), (205, 1105), (220, 1130)),
        (100, (230, 1315), (250, 1355), (255, 1375)),
    ),
}
TRANSFORMERS = tuple(
    (phases, class_kv, float(kva), float(iron_w), float(total_w), 2.5 if phases == 1 else 3.5 + (kva > 150))
    for phases, sizes in _LOSSES_W.items()
    for kva, *by_class in sizes
    for class_kv, (iron_w, total_w) in zip(_CLASSES_KV, by_class, strict=True)
)

REGULATORS = tuple((rated_a, 0.1, 0.4, 0.025) for rated_a in (50.0, 100.0, 150.0, 200.0, 300.0, 400.0, 600.0))
