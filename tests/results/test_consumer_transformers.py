import numpy as np
from pytest import approx


def test_a_consumers_own_transformer_shows_its_owners_load_or_nothing(bdgd, studied):
    bdgd.transformer("OWNED", "a", "x", POS="O").customer("MILL", "a", "UCMT", kwh=72_000)
    bdgd.transformer("IDLE", "b", "y", POS="O")
    layers = studied(bdgd, ("flow", "year"))
    units = layers["transformers"].set_index("cod_id")
    peak_pct = 100 * 72_000 / (28 * 24) / 0.92 / 75
    assert list(units.loc["OWNED", ["loading_pct", "year_loading_pct"]]) == approx([peak_pct] * 2)
    assert np.isnan(units.loc["IDLE", ["loading_pct", "s_kva", "year_loading_pct"]].to_numpy(float)).all()
    assert layers["problems"].set_index("cod_id").at["OWNED", "severity"] == "warning"
