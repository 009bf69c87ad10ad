import pandas as pd
import pytest

import bdgdflow
from bdgdflow.checks.table import CHECKS
from tests.support.findings_pages import PAGES, data_rules, page


def test_every_rule_has_its_meaning():
    assert set(CHECKS) == {rule.code for rule in data_rules()}


@pytest.mark.parametrize("language", PAGES)
def test_the_pages_on_findings_are_current(language):
    assert PAGES[language].read_text("utf-8") == page(language), "run `make messages`"


def test_the_work_list_has_every_element_and_marks_aneels_checks(mux_path, tmp_path):
    result = bdgdflow.check(mux_path, language="en")
    rules, findings = result.work_list.set_index("code"), result.findings
    assert rules["count"].to_dict() == findings["code"].value_counts()[rules.index].to_dict()
    drops = findings.query("code == 'long_service_drops'")
    assert drops["cod_id"].nunique() == 54 and drops["aneel_check"].all() and drops.geometry.notna().all()
    assert rules.at["long_service_drops", "title"] == "A service drop over 30 m"
    order = list(zip(~rules["aneel_check"], rules["severity"] == "info", strict=True))  # Mux has no error
    assert order == sorted(order) and len(set(order)) == 4
    assert "A service drop over 30 m" in result.summary()
    sheets = pd.read_excel(bdgdflow.write_xlsx(result, tmp_path / "work.xlsx", feeders=["1_TAP2_1"]), None)
    assert list(sheets)[1:3] == ["Work list", "Findings"] and len(sheets["Work list"]) == len(rules)
