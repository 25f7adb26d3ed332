"""One plan's figures in the group's currency, and the sum of several plans' figures.

Opening balances are translated at the opening rate, the period's flows at the average rate, and everything at the
valuation date at the closing rate. The difference that this makes to a reconciliation is its exchange line
(IAS 19.141(e)).

Figures that may be added only if they are alike, such as sensitivities of the same size, are filed under a
description of what they measure. `added` then cannot mix unlike ones.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from longevity.accounting.rates import BANDS
from longevity.group.plans import Figures, Plan

Lines = dict[str, float]

# Each reconciliation under `accounts`, and the line of the position that it ends with.
BALANCES = {"assets": "assets", "ceiling": "ceiling_effect", "net_liability": "net"}
COSTS = ("profit_or_loss", "other_comprehensive_income")
_LAST_LINES = ("not_analysed", "exchange", "left", "closing", "total")


def added(parts: Iterable[Mapping[str, Any]]) -> Figures:
    """The sum of nested mappings of amounts, key by key. A key that one lacks counts as nil there.

    >>> added([{"a": 1.0, "b": {"c": 2.0}}, {"b": {"c": 3.0, "d": 4.0}}])
    {'a': 1.0, 'b': {'c': 5.0, 'd': 4.0}}
    """
    total: Figures = {}
    for part in parts:
        for key, value in part.items():
            is_nested = isinstance(value, Mapping)
            total[key] = added([total.get(key, {}), value]) if is_nested else total.get(key, 0.0) + value
    return total | {key: total.pop(key) for key in _LAST_LINES if key in total}


def translated(plan: Plan, with_movements: bool) -> Figures:
    """Every amount of the plan's that the group adds up. A plan that has left has only its movements."""
    figures = {} if plan.left else _times(_at_valuation_date(plan), plan.rates.closing)
    if not with_movements:
        return figures
    accounts, position = plan.results.get("accounts", {}), _position(plan.results) if plan.results else {}
    figures["reconciliation"] = _reconciled(plan, plan.results.get("reconciliation"), position, "obligation")
    movements = {name: _reconciled(plan, accounts.get(name), position, line) for name, line in BALANCES.items()}
    movements |= {name: _times(accounts[name], plan.rates.average or 1.0) for name in COSTS if name in accounts}
    return figures | {"accounts": figures.get("accounts", {}) | movements}


def _times(amounts: Mapping[str, Any], rate: float) -> Figures:
    return {key: _times(value, rate) if isinstance(value, Mapping) else value * rate for key, value in amounts.items()}


def _position(results: Figures) -> Lines:
    """The plan's own balance sheet, after its own asset ceiling. If its assets were not given, it has none."""
    given = results.get("accounts", {}).get("position", {})
    obligation = results["liability"]["total"]
    assets, effect = given.get("assets", 0.0), given.get("ceiling_effect", 0.0)
    net = obligation - assets + effect
    return {
        "obligation": obligation,
        "assets": assets,
        "ceiling_effect": effect,
        "net": net,
        "net_asset": max(-net, 0.0),
        "net_liability": max(net, 0.0),
    }


def _reconciled(plan: Plan, own: Lines | None, position: Lines, balance: str) -> Lines:
    """The movement in one `balance` of the position, from the plan's `own` lines if it has them."""
    reported = plan.last_year["position"][balance] if plan.last_year else None
    if not position:
        return {"opening": reported or 0.0, "left": -(reported or 0.0), "exchange": 0.0, "closing": 0.0}
    opening_rate, average, closing_rate = plan.rates
    closing = position[balance] * closing_rate
    if opening_rate and average and (own or reported is not None):
        flows = dict(own or {"opening": (reported or 0.0) / opening_rate})
        opening, _ = flows.pop("opening"), flows.pop("closing", None)
        unexplained = position[balance] - opening - sum(flows.values())
        if abs(unexplained) > 1e-9 * max(position["obligation"], 1):
            flows["not_analysed"] = unexplained
        lines = {"opening": opening * opening_rate, **_times(flows, average)}
        lines["exchange"] = opening * (closing_rate - opening_rate) + sum(flows.values()) * (closing_rate - average)
    else:  # nothing is known of the balance before the valuation date
        lines = {"opening": 0.0, "joined" if plan.joined else "not_analysed": closing, "exchange": 0.0}

    if plan.joined:
        lines = added([{"opening": -lines["opening"], "joined": lines["opening"]}, lines])
    elif reported is not None and abs(change := lines["opening"] - reported) > 1e-9 * max(abs(reported), 1):
        lines = {"opening": reported, "restated": change} | {name: lines[name] for name in list(lines)[1:]}
    return lines | ({"left": -closing, "closing": 0.0} if plan.left else {"closing": closing})


def _at_valuation_date(plan: Plan) -> Figures:
    """The plan's figures at the valuation date, in its own currency."""
    results, accounts = plan.results, plan.results.get("accounts", {})
    figures: Figures = {
        name: {"total": results[name]["total"], "by_status": results[name].get("by_status", {})}
        for name in ("liability", "le01", "pv01", "ie01")
        if name in results
    }
    figures["hedged_le01"] = results["le01"]["total"] * (results.get("hedging", {}).get("hedge_ratio") or 0.0)
    figures["position"] = _position(results)
    classes = dict(accounts.get("asset_classes", {}))
    if not classes and figures["position"]["assets"]:
        classes = {"Not analysed": figures["position"]["assets"]}
    figures["accounts"] = {"asset_classes": classes}
    if "next_year" in accounts:
        figures["accounts"]["next_year"] = accounts["next_year"]
    if "expected_contributions" in results:
        figures["expected_contributions"] = results["expected_contributions"]
    return figures | {"sensitivities": _sensitivities(plan), "maturity": _maturity(results), "var": _var(results)}


def pays_pensions(results: Figures) -> bool:
    """Whether the plan pays pensions. One that pays only lump sums has no life expectancies to show."""
    pension = results.get("membership", {}).get("total", {}).get("pension")
    return pension != 0 or results["le01"]["total"] > 1e-5 * results["liability"]["total"]


def _sensitivities(plan: Plan) -> Figures:
    """The plan's sensitivities, keyed by assumption and then by the size and kind of the change."""
    found = {}
    for name, stress in plan.results.get("sensitivities", {}).items():
        change = f"by {round(100 * stress['size'], 4):g}%"
        if name in ("improvement", "life_expectancy") and not pays_pensions(plan.results):
            continue
        if name == "improvement" and any(plan.long_term_rates):
            change += " in the long term" if all(plan.long_term_rates) else " in the long term or in every year"
        elif name == "improvement" and plan.long_term_rates:
            change += " in every year"
        elif name == "life_expectancy":
            change = "by a year's age rating" if stress.get("method") == "age rating" else "by one year"
        found[name] = {change: {"up": stress["up"], "down": stress["down"]}}
    return found


def _maturity(results: Figures) -> Figures:
    """The plan's expected payments, keyed by band of years, such as "2-5" or "51-".

    A plan's last band stops with its last payment. It is given its usual end, so that it matches other plans' bands.
    """
    usual_ends = dict(zip((start + 1 for start in BANDS), [*BANDS[1:], math.inf], strict=True))
    bands, found = results.get("maturity", []), {}
    for band in bands:
        first, last = band["first"], band["last"]
        if band is bands[-1]:
            last = max(last, usual_ends.get(first, last))
        name = f"{first}-" if last == math.inf else f"{first}-{last}"
        found[name] = {"cash_flow": band["cash_flow"], "present_value": band["present_value"]}
    return found


def _var(results: Figures) -> Figures:
    """The plan's VaRs before hedging, keyed by measure and then by the level of confidence and the horizon."""
    if not (risk := results.get("risk")):
        return {}
    level, update = f"{round(100 * risk['level'], 4):g}%", risk["table_update"][-1]
    found = {"table_update": {f"{level}, year {update['year']}": update["var"]}}
    return found | {name: {level: risk[name]["var"]} for name in ("run_off", "one_year") if name in risk}
