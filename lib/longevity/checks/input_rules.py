"""The table of rules on a scheme's inputs. Those on single census rows are applied as the census is read.

The ranges are wide on purpose. They catch a slipped unit, sign or digit, and pass no judgement on an assumption.
"""

from longevity.checks import benefits, gmp, inferred, kinds, retirement
from longevity.checks import financial as money
from longevity.checks import mortality as lives
from longevity.checks import unused_settings as idle
from longevity.checks.kinds import AS_PERCENT
from longevity.checks.rule import Rule
from longevity.findings import Kind
from longevity.scheme.scheme import Scheme

WHOLE_UNITS = "Check `scheme.currency`, and that amounts are yearly and in whole currency units"

RULES: list[Rule[Scheme]] = [
    Rule(
        money.small_rates,
        "{value:.4%} is so small that it may have been divided by 100 twice",
        AS_PERCENT + ". If rates are this low in the scheme's currency, state `scheme.currency`",
        low=0.00095,
    ),
    Rule(money.discount_above_prices, "{detail:.2%} is an unusual discount rate", AS_PERCENT, high=0.13),
    Rule(money.discount_rates, "{value:.2%} is an unusual discount rate", AS_PERCENT, low=-0.015),
    Rule(
        money.real_discount_rate,
        "the discount rate less inflation is {value:.2%}, which is unusual",
        "Check both rates, and that the discount rate is nominal",
        low=-0.035,
        high=0.10,
    ),
    Rule(
        money.other_discount_rates,
        "{detail:.2%} is far from the discount rate at the valuation date",
        AS_PERCENT,
        high=1,
    ),
    Rule(money.growth_above_prices, "{detail:.2%} a year is unusually high", AS_PERCENT, high=0.09),
    Rule(money.growth_rates, "{value:.2%} a year is a steep fall", "Check its sign", low=-0.015),
    Rule(
        money.index_gaps,
        "it differs from {detail} by {value:.2%} a year, which is unusual",
        "Give the index's whole rate, or write a gap as {index: inflation, margin: -0.5%}",
        -0.02,
        0.03,
    ),
    Rule(
        money.curve_spikes,
        "the rate at {detail:g} years is out of line with those beside it",
        "Check that rate in the file",
        high=0.015,
    ),
    Rule(
        money.spouses_without_fraction,
        "spouses are described, but there is no spouse's fraction, so no spouse's pension is valued",
        "Add `fraction`, or a spouse_fraction column",
        kind=Kind.MISSING,
    ),
    Rule(money.pension_sizes, "the typical pension is implausibly {detail}", WHOLE_UNITS, 100, 200_000),
    Rule(money.salary_sizes, "the typical salary is implausibly {detail}", WHOLE_UNITS, 7_000, 700_000),
    Rule(lives.age_ratings, "an age rating of {value:g} years is unusually large", "Check it", -10, 10),
    Rule(
        lives.years_since_base,
        "the base year, {detail}, is far from the valuation date",
        "Give the year that the table describes",
        -2,
        70,
    ),
    Rule(
        lives.table_spikes,
        "the death rate at age {detail} is out of line with both its neighbours",
        "Check that rate in the table",
        high=3,
    ),
    Rule(
        lives.table_steps,
        "the death rate changes more than sixfold at age {detail}",
        "Check that every part of the table has the same unit",
        high=6,
    ),
    Rule(
        lives.table_slopes,
        "death rates do not rise with age from 60 to 90",
        "Check that the column holds the chance of dying, qx",
        low=1,
    ),
    Rule(
        lives.mean_improvements,
        "improvements average {value:.2%} a year, so mortality worsens",
        "Check the sign: a fall in death rates is a positive improvement",
        low=-0.002,
    ),
    Rule(
        lives.improvement_spikes,
        "the improvement at age {detail} is out of line with both its neighbours",
        "Check that rate in the scale",
        high=0.025,
    ),
    Rule(
        lives.largest_improvements,
        "improvements reach {value:.1%} a year for decades",
        "Check the unit, and that these are yearly improvements and not death rates",
        high=0.06,
    ),
    Rule(
        lives.small_improvements,
        "improvements of at most {value:.4%} a year may have been divided by 100 twice",
        AS_PERCENT,
        low=0.0005,
    ),
    Rule(
        lives.life_expectancies,
        "life expectancy at 65 is {value:.1f} years on this basis, which is implausible",
        "Check the table, its unit and the multiplier",
        8,
        34,
    ),
    Rule(
        lives.womens_lead,
        "men of 65 outlive women by {detail:.1f} years on these tables",
        "Check that the male and female tables have not been swapped",
        low=-1,
    ),
    *kinds.RULES,
    *benefits.RULES,
    *retirement.RULES,
    *gmp.RULES,
    *idle.RULES,
    *inferred.RULES,
]
