"""The top-down estimate of LE01, from aggregate cash flows alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from longevity.core.risk.le01 import BASIS_POINT
from longevity.display import Shown
from longevity.errors import InputError, listing
from longevity.findings import ADVICE, Finding, Kind


@dataclass(frozen=True)
class Estimate(Shown):
    """The present value, LE01 and PV01 that are estimated from cash flows alone, in the currency of the flows.

    warnings: messages about flows that do not suit the method, such as those that include a lump sum.
    """

    present_value: float
    le01: float
    pv01: float
    warnings: tuple[str, ...] = ()


def top_down(tranches: Mapping[str, pd.Series], discount_rate: float, increase: float) -> Estimate:
    """Estimates LE01 from a scheme's projected cash flows, for users who have no member data.

    Each tranche is a closed set of lives. Its series has the nominal flows by year t = 1, 2, …, paid at t − ½, with no
    gap. Let C(t) be the flow with the pension increases taken out. Its fall from one year to the next is read as a
    death rate, which is then improved by 0.01% for each year since the valuation date:

        q(t) = 1 − C(t + 1) / C(t)
        C′(t + 1) = C′(t) × (1 − q(t) × 1.0001^−t)
        LE01 = Σ (C′(t) − C(t)) × (1 + increase)^t × (1 + discount_rate)^−(t − ½)

    A tranche's first payment is left as it is, because the flows say nothing of deaths before it. So for those not yet
    retired, the estimate leaves out longer lives before retirement. docs/validation.md has the measured errors.

    >>> estimate = top_down({"pensioners": pd.Series({1: 1_000_000, 2: 500_000})}, discount_rate=0, increase=0)
    >>> round(estimate.present_value), round(estimate.le01)
    (1500000, 50)
    """
    value = le01 = pv01 = 0.0
    lumpy, unfinished = [], []
    for name, flows in tranches.items():
        paid = np.flatnonzero(flows.to_numpy())
        if not len(paid):
            continue
        flows = flows.iloc[paid[0] : paid[-1] + 1]
        t = flows.index.to_numpy(float)
        growth = (1 + increase) ** t
        real = flows.to_numpy() / growth
        rising = (np.diff(real) > 1e-6 * real.max()) | (real[:-1] == 0)
        if rising.any():
            raise InputError.at(
                Kind.INVALID,
                name,
                "the flows still rise after taking out pension increases, first from year "
                f"{t[np.argmax(rising)]:.0f} to the next, so they are not one closed tranche. Split them into "
                "pensioners and one tranche for each year of retirement, using a retirement_year column, or check "
                "the rate of increase. For a whole scheme's flows, use `members: {cash_flows: FILE}` in pack.yaml, "
                "which infers the members.",
            )
        deaths = 1 - real[1:] / real[:-1]
        if len(deaths) > 1 and deaths[0] > max(0.2, 3 * deaths[1]):
            lumpy.append(name)
        if real[-1] > 0.02 * real[0]:
            unfinished.append(name)
        improved = deaths * (1 + BASIS_POINT) ** -t[:-1]
        new = real[0] * np.cumprod(np.append(1, 1 - improved)) * growth
        discount = (1 + discount_rate) ** -(t - 0.5)
        value += flows.to_numpy() @ discount
        le01 += (new - flows.to_numpy()) @ discount
        pv01 += flows.to_numpy() @ ((1 + discount_rate + BASIS_POINT) ** -(t - 0.5) - discount)
    findings = []
    if lumpy:
        words = (
            "the first payment looks as if it includes a lump sum. That is read as deaths, and overstates LE01 many "
            f"times over. {ADVICE}Leave lump sums out."
        )
        findings.append(Finding(Kind.IMPLAUSIBLE, listing(lumpy, 3), words))
    if unfinished:
        words = (
            "the flows stop before they have run off. LE01 comes mostly from the last years, so it is understated. "
            f"{ADVICE}Give every year."
        )
        findings.append(Finding(Kind.IMPLAUSIBLE, listing(unfinished, 3), words))
    return Estimate(float(value), float(le01), float(pv01), tuple(map(str, findings)))
