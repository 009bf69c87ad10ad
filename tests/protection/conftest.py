import pytest

import bdgdflow
from network.builder import FeederBuilder
from tests.support.feeders import DELTA_WYE, OVERHEAD


@pytest.fixture
def rural():
    """A breaker, a recloser 4 km out, and a fused lateral with one 75 kVA transformer 8 km beyond it."""

    def build(link="25K", transformer_link="5H", names=("CB", "R1", "F1", "T1"), fault_3ph_mva=100):
        breaker, recloser, fuse, transformer = names
        builder = FeederBuilder("AL1", "s", 13.8, fault_3ph_mva=fault_3ph_mva)
        builder.switch("s", "a", kind="breaker", name=breaker).line("a", "b", OVERHEAD, 4).load("b", 900)
        builder.switch("b", "c", kind="recloser", name=recloser).line("c", "d", OVERHEAD, 8).load("d", 300)
        builder.switch("d", "e", kind="fuse", fuse_link=link, rated_a=100, name=fuse)
        builder.line("e", "f", OVERHEAD, 12)
        builder.transformer("f", "g", DELTA_WYE, fuse_link=transformer_link, name=transformer)
        return builder.load("g", 40)

    return build


@pytest.fixture
def study(tmp_path):
    """Run the study by the rules, in English, with no growth. `devices` and `curves` are tables."""

    def run(builder, devices=None, curves=None, studies=("protection",), **settings):
        settings = {"method": "rules", "works.horizon_years": 0} | settings
        overrides = {key if "." in key else f"protection.{key}": value for key, value in settings.items()}
        for name, text in (("devices", devices), ("curves", curves)):
            if text is not None:
                path = tmp_path / f"{name}{len(list(tmp_path.iterdir()))}.csv"
                path.write_text(text, encoding="utf-8")
                overrides[f"protection.{name}_table"] = str(path)
        result = bdgdflow.run(builder.build(), studies=studies, overrides=overrides, language="en")
        assert not result.feeders["failed_studies"].any(), result.feeders["message"].tolist()
        return result

    return run
