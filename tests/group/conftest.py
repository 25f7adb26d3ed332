import json

import pytest
import yaml

import longevity as lv


def plan_results(
    name, currency, opening, closing, assets=None, ceiling=0.0, start="2024-12-31", end="2025-12-31", **more
):
    """A plan's results.json. With no `opening` it has no reconciliation. `assets` is (opening, closing)."""
    results = {
        "format": 2,
        "version": "1.1.1",
        "scheme": {"name": name, "currency": currency, "simulated": True},
        "valuation_date": end,
        "liability": {"total": closing, "by_status": {"pensioner": closing}},
        "le01": {"total": closing / 2000},
        "pv01": {"total": -closing / 700},
        "assumptions": {"discount_rate": 0.05, "inflation": None},
        "sensitivities": {"discount_rate": {"size": 0.005, "up": -0.06 * closing, "down": 0.07 * closing}},
        "maturity": [{"first": 1, "last": 1, "cash_flow": 2 * closing, "present_value": closing}],
    }
    if assets:
        net = closing - assets[1] + ceiling
        position = {"obligation": closing, "assets": assets[1], "ceiling_effect": ceiling, "net_liability": net}
        results["accounts"] = {"position": position}
    if opening is not None:
        interest, actuarial = 0.05 * opening, closing - 1.05 * opening
        results["prior"] = {"valuation_date": start}
        results["reconciliation"] = {
            "opening": opening,
            "interest": interest,
            "financial": actuarial,
            "closing": closing,
        }
    if opening is not None and assets:
        gain = assets[1] - assets[0]
        other = {
            "financial": actuarial,
            "excess_return": -gain,
            "ceiling": ceiling,
            "total": actuarial - gain + ceiling,
        }
        costs = {"profit_or_loss": interest, "other_comprehensive_income": other["total"]}
        results["accounts"] |= {
            "assets": {"opening": assets[0], "excess_return": gain, "closing": assets[1]},
            "ceiling": {"opening": 0.0, "remeasurement": ceiling, "closing": ceiling},
            "profit_or_loss": {"net_interest": interest, "total": interest},
            "other_comprehensive_income": other,
            "net_liability": {"opening": opening - assets[0], **costs, "closing": net},
        }
    return results | more


@pytest.fixture
def plan(tmp_path):
    """Writes a plan's folder, and gives its name."""

    def write(name, *figures, **more):
        folder = tmp_path / f"{name}-{len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        (folder / "results.json").write_text(json.dumps(plan_results(name, *figures, **more)))
        return folder.name

    return write


@pytest.fixture
def group(tmp_path):
    """Writes a group.yaml in euros, and loads it."""

    def load(plans, **settings):
        usual = {"group": {"name": "Simulated plc", "currency": "EUR"}, "plans": plans}
        (tmp_path / "group.yaml").write_text(yaml.safe_dump(usual | settings, sort_keys=False))
        return lv.load_group(tmp_path / "group.yaml")

    return load
