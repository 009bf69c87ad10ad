import numpy as np
import pytest
from hypothesis import given, settings

import bdgdflow
from bdgd_ingest.build import build_feeder
from bdgd_ingest.settings import ModelSettings
from bdgd_ingest.sources import open_source
from tests.protection.brute_force import Published, recheck
from tests.protection.tables import tree
from tests.support.feeders import built, random_steps, seeds

BY_RULES = {"protection.method": "rules"}


@pytest.fixture(scope="module")
def published(shared):
    return Published(shared)


def rechecked(path, feeder_id, published):
    with open_source(path) as source:
        feeder = build_feeder(next(iter(source.read([feeder_id]))), ModelSettings())
    result = bdgdflow.run(feeder, overrides=BY_RULES, language="en")
    made = recheck(result, feeder, published)
    assert made["relay left unset"] == made["relays", "miscoordinated"] == 0
    assert made["faults"] > 10_000
    assert made["place"] > 0
    return result, made


@pytest.mark.parametrize(("feeder_id", "reclosers"), [("1_TAP2_1", 0), ("2_TAP2_1", 1)])
def test_every_recommendation_on_mux(mux_path, published, feeder_id, reclosers):
    _, made = rechecked(mux_path, feeder_id, published)
    assert (made["breaker"], made["recloser"], made["relays", "coordinated"]) == (1, reclosers, reclosers)
    assert made["link and relay", "coordinated"] > 50


def test_every_recommendation_on_ulau01(ulau_path, published):
    result, made = rechecked(ulau_path, "ULAU01", published)
    assert made["recloser"] == made["relays", "coordinated"] == 25
    assert (made["fuse"], made["transformer"], made["sectionaliser"]) == (168, 718, 1)
    assert made["saving"] > 50
    # The file has no link sizes and no settings, so the audit can vouch for nothing.
    assert set(result.layer("coordination")["verdict"]) == {"not_assessed"}
    assert "coordinated" not in set(tree(result)["verdict"])


@settings(max_examples=15)
@given(seed=seeds)
def test_every_recommendation_on_random_feeders(published, seed):
    rng, steps = np.random.default_rng(seed), []
    for method, arguments, keywords in random_steps(seed):
        if method == "line" and keywords["name"].startswith("m") and rng.random() < 0.7:
            near, far, line_type, length_km = arguments
            kind = str(rng.choice(["fuse", "fuse", "recloser", "recloser", "sectionaliser"]))
            steps.append(("switch", (near, f"{far}'"), {"kind": kind, "phases": keywords["phases"]}))
            arguments = (f"{far}'", far, line_type, 3 * length_km)
        steps.append((method, arguments, keywords))
    feeder = built(steps)
    made = recheck(bdgdflow.run(feeder, overrides=BY_RULES, language="en"), feeder, published)
    assert made["breaker"] + made["recloser"] + made["relay left unset"] >= 1


def test_the_recheck_catches_a_margin_that_is_too_short(rural, study, published):
    with pytest.raises(AssertionError, match="R1"):
        recheck(study(rural(), margin_s=0.17), rural().build(), published)
