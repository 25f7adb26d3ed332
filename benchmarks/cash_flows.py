"""The tables in docs/cash-flows.md: errors of members inferred from the flows of simulated schemes."""

import numpy as np
import pandas as pd

import longevity as lv

LINKED = {"increase": "inflation", "revaluation": "inflation"}
SPOUSES = {"fraction": "50%", "proportion_married": "80%", "husband_older_by": 3}
EVERYONE = ["pensioner", "pensioner", "dependant", "deferred", "active"]


def scheme(statuses, tranches=None, **benefits):
    """A thousand lives, 60% of them men. Each tranche has a quarter of the pension, and the last has the rest."""
    rng, size, tranches = np.random.default_rng(1), 1000, tranches or {"pension": LINKED}
    status = rng.choice(statuses, size)
    paid = np.isin(status, ["pensioner", "dependant"])
    census = pd.DataFrame(
        {
            "status": status,
            "sex": rng.choice(["male", "female"], size, p=[0.6, 0.4]),
            "age": np.where(paid, rng.triangular(58, 68, 98, size), rng.uniform(30, 65, size)),
            "salary": np.where(status == "active", 40_000, np.nan),
        }
    )
    shares = [0.25] * (len(tranches) - 1)
    for name, share in zip(tranches, [*shares, 1 - sum(shares)], strict=True):
        census[name] = share * rng.lognormal(8.5, 0.7, size)
    basis = {"base_year": 2003, "improvement": "1.5%"}
    return lv.load(
        {
            "valuation_date": "2025-12-31",
            "members": census,
            "financial": {"discount_rate": "5%", "inflation": "3%", "salary_growth": "4%"},
            "benefits": {"retirement_age": 65, "tranches": tranches, **benefits},
            "mortality": {"male": {"table": "S1PMA", **basis}, "female": {"table": "S1PFA", **basis}},
            "risk": {"data": lv.sample_population(), "years": "1980-2019", "paths": 1000},
        }
    )


def row(name, truth, flows=None, stated=None, **assumed):
    """Flows by status and then in total. `assumed` is the basis on which they are wrongly taken to be."""
    flows, cells = truth.cash_flows if flows is None else flows, []
    for given in (flows, flows.sum(axis=1).rename("cash_flow")):
        found = truth.change(members={"cash_flows": given, **(stated or {})}, hedges=None, **assumed)
        var, true_var = (study.risk.table_update["var"].iloc[-1] for study in (found, truth))
        cells += [f"{found.le01 / truth.le01 - 1:+.1%}", f"{var / true_var - 1:+.1%}"]
    misfit, gap = found.scheme.inferred.fit.loc["total", "misfit"], found.liability / truth.liability - 1
    print(f"| {name} | {' | '.join(cells)} | {misfit:.1%} |".replace("-", "−"), f"liability {gap:+.3%}", flush=True)


def main():
    whole, pensioners = scheme(EVERYONE, spouse=SPOUSES), scheme(["pensioner"])
    unlike = scheme(EVERYONE, {"level": {"revaluation": "inflation"}, "linked": LINKED}, spouse=SPOUSES)
    commuting = scheme(EVERYONE, spouse=SPOUSES, commutation={"fraction": "25%", "factor": 16})
    row("Pensioners", pensioners)
    row("Deferred members", scheme(["deferred"]))
    row("Active members, with spouses", scheme(["active"], spouse=SPOUSES))
    row("The whole scheme: every status, with spouses", whole)
    row("The same, rounded to thousands", whole, whole.cash_flows.round(-3))
    row("The same, with lump sums", commuting)
    row("Level and linked tranches, shares stated", unlike, stated={"tranche_shares": {"level": 0.25, "linked": 0.75}})
    row("Level and linked tranches, shares not stated", unlike)
    row("The sample scheme", lv.sample().change(paths=1000))
    row("Men stated as 40%, not 60%", whole, stated={"men": "40%"})
    row("The same, for pensioners alone", pensioners, stated={"men": "40%"})
    row("Death rates 15% lighter than assumed", whole.change(multiplier="85%"), multiplier="100%")
    row("Death rates 15% heavier than assumed", whole.change(multiplier="115%"), multiplier="100%")
    row("Improvements of 1.5% taken as 1%", whole, improvement="1%")
    row("Inflation of 3% taken as 2%", whole, inflation="2%")
    row("Retirement at 65 taken as 62", whole, retirement_age=62)
    row("Spouses' pensions overlooked", whole, spouse=None)
    row("Lump sums overlooked (25% commuted at 16)", commuting, commutation=None)
    row("Lump sums assumed, but not in the flows", whole, commutation={"fraction": "25%", "factor": 16})
    row("Flows cut off after 40 years", whole, whole.cash_flows.loc[:40])


if __name__ == "__main__":
    main()
