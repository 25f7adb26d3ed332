from types import SimpleNamespace

import pandas as pd
import pytest

from longevity.report.sections.obligation import cash_flows
from support import results


def census(**lives):
    ages = {"pensioner": 70, "dependant": 75, "deferred": 50}
    rows = [(f"{status}{n}", status, "F", ages[status], 1000 + n) for status in lives for n in range(lives[status])]
    return pd.DataFrame(rows, columns=["id", "status", "sex", "age", "pension"])


@pytest.mark.parametrize(
    ("lives", "withheld"),
    [
        ({"pensioner": 3, "deferred": 3}, set()),
        ({"pensioner": 4, "deferred": 1}, {"deferred", "total"}),
        ({"pensioner": 4, "dependant": 1, "deferred": 3}, {"pensioner", "dependant"}),
        ({"pensioner": 4, "dependant": 2, "deferred": 1}, {"pensioner", "dependant", "deferred", "total"}),
        ({"pensioner": 2, "deferred": 2}, {"pensioner", "deferred"}),
        ({"pensioner": 2}, {"pensioner", "total"}),
    ],
)
def test_a_withheld_figure_is_not_the_total_less_the_rest(scheme, lives, withheld):
    totals = scheme.load(census(**lives)).results()["membership"]
    for figure in ("pension", "age"):
        assert {status for status, row in totals.items() if row[figure] is None} == withheld


def test_the_payments_do_not_show_a_lone_dependants_pension(scheme):
    study = scheme.load(census(pensioner=4, dependant=1), benefits={"payments": "annually in advance"})
    study.save(scheme.folder / "out")
    flows = pd.read_csv(scheme.folder / "out" / "cashflows.csv")
    assert flows[["pensioner", "dependant"]].isna().all(axis=None)
    assert flows["total"][0] == pytest.approx(5006) == results(scheme.folder / "out")["membership"]["total"]["pension"]
    chart = cash_flows(SimpleNamespace(study=study, currency="GBP", colour="#1f4e79"))
    assert chart.data.iloc[0].tolist() == pytest.approx([5006])
