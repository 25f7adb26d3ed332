"""The top level of the settings, and the report."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from longevity.files import FORMATS, USUAL_FORMATS
from longevity.inputs.settings import values as v
from longevity.inputs.settings.schema.accounts import AccountsSpec, SensitivitySpec
from longevity.inputs.settings.schema.base import Spec
from longevity.inputs.settings.schema.benefits import BenefitsSpec
from longevity.inputs.settings.schema.experience import ExperienceSpec
from longevity.inputs.settings.schema.financial import FinancialSpec
from longevity.inputs.settings.schema.members import Censuses
from longevity.inputs.settings.schema.mortality import LifeExpectancySpec, MortalitySpec
from longevity.inputs.settings.schema.prior import PriorValue
from longevity.inputs.settings.schema.risk import HedgeSpec, Le01Spec, RiskSpec
from longevity.inputs.settings.schema.scenarios import ScenarioSpec
from longevity.inputs.tabular.sheets import plain

SECTIONS = (
    "summary", "membership", "assumptions", "experience", "obligation", "accounts", "sensitivities", "narrative",
    "le01", "model", "risk", "hedging", "method", "checklist",
)  # fmt: skip


Format = Annotated[str, v.choice(*FORMATS, word="docx", excel="xlsx")]


class ReportStyleSpec(Spec):
    """The look of the report and its file formats."""

    formats: Annotated[list[Format], BeforeValidator(v.as_list), Field(min_length=1)] = list(USUAL_FORMATS)
    """The report's formats: any of `html`, `pdf`, `xlsx` (Excel) and `docx` (Word)."""
    firm: v.Text | None = None
    """Your firm's name, for the cover."""
    logo: str | None = None
    """Your firm's logo, as a PNG, JPEG or SVG file."""
    colour: Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")] = "#1f4e79"
    """The main colour, as a hex code in quotes. Choose a dark one, since white text is set on it."""
    paper: Annotated[str, v.choice("a4", "letter", usletter="letter")] = "a4"
    """The size of the paper: `a4`, or US `letter`."""
    draft: bool = False
    """Whether the report is marked as a draft."""
    units: Annotated[str, v.choice("automatic", "ones", "thousands", "millions", "billions", units="ones")] = (
        "automatic"
    )
    """The units of the main tables: `ones`, `thousands`, `millions`, `billions`, or `automatic` to suit the
    obligation."""
    addressee: v.Text | None = None
    """The report's addressee, for the cover."""
    signatory: v.Text | None = None
    """The person who signs the report, for the cover."""


class ReportSpec(ReportStyleSpec):
    """The look of the report, its sections and its file formats."""

    sections: Annotated[list[Annotated[str, v.choice(*SECTIONS)]], BeforeValidator(v.as_list), Field(min_length=1)] = (
        list(SECTIONS)
    )
    """The sections to include, which keep the notebook's order. An empty one is left out."""
    discount_rate_source: v.Text | None = None
    """A sentence on how the discount rate was set, to print under the financial assumptions."""


class SchemeSpec(Spec):
    """The scheme's name and currency."""

    name: v.Text = "Pension scheme"
    """The scheme's name, as the pack prints it."""
    currency: Annotated[v.Text, Field(max_length=8)] = ""
    """The currency of every amount, as a code such as `GBP`."""
    simulated: bool = False
    """Whether the pack is labelled as using simulated data."""


def _enough_words(words: str) -> str:
    if len(plain(words)) < 6:
        raise ValueError("copy a few more of the warning's words, so that they match no other")
    return words


Narrative = Annotated[
    dict[Annotated[str, Field(pattern=r"^(13[5-9]|14[0-7]|general)$")], str],
    v.shorthand(lambda value: {"general": value}),
]
ReviewedWarnings = dict[Annotated[v.Text, AfterValidator(_enough_words)], Annotated[v.Text, Field(min_length=1)]]


class PackSpec(Spec):
    """A pension scheme's valuation date, assumptions and benefits, and the names of its other files.

    Write a rate as `5.4%` or `0.054`, and an amount in whole currency units. A key with no value counts as absent. A
    value given by age or service is interpolated linearly, and is level beyond the last points.
    """

    scheme: Annotated[SchemeSpec, v.shorthand(lambda value: {"name": value})] = Field(default_factory=SchemeSpec)
    """The scheme's name and currency, or its name alone."""
    valuation_date: v.Date
    """The date at which the liability is measured, such as `2025-12-31`."""
    members: Censuses
    """The census: a file's name, keys that say how to read a file, or a list of these. If you have only projected
    payments, give `cash_flows`."""
    financial: FinancialSpec
    """The discount rate, inflation and salary growth."""
    benefits: BenefitsSpec = Field(default_factory=BenefitsSpec)
    """The scheme's rules, and the demographic assumptions other than mortality. By default there is one level
    pension, paid monthly in advance, with no spouse's pension."""
    mortality: MortalitySpec
    """The mortality assumptions for the members and their spouses."""
    experience: Annotated[ExperienceSpec, v.shorthand(lambda value: {"file": value})] | None = None
    """A study of the scheme's own deaths against those expected."""
    risk: RiskSpec | None = None
    """The stochastic mortality model and its simulations. Without it the pack has no value at risk (VaR)."""
    prior: PriorValue | None = None
    """Last year's output folder, for the comparatives and the reconciliation. In a first year, give last year's
    `valuation_date` and `published` figures instead."""
    life_expectancy: LifeExpectancySpec = Field(default_factory=LifeExpectancySpec)
    """The ages at which the pack shows life expectancies."""
    sensitivities: SensitivitySpec = Field(default_factory=SensitivitySpec)
    """The sizes of the changes in the sensitivity analysis."""
    accounts: AccountsSpec = Field(default_factory=AccountsSpec)
    """The period's figures, such as the assets, contributions and benefits paid."""
    narrative: Narrative = {}
    """Your own text, under the IAS 19 paragraph that it answers (135 to 147) or under `general`. Give Markdown or a
    `.md` file, as in `{139: plan-and-risks.md}`. Images are refused, and HTML is printed as text."""
    le01: Le01Spec = Field(default_factory=Le01Spec)
    """Settings for the pack's section on LE01."""
    scenarios: Annotated[dict[Annotated[v.Text, Field(min_length=1)], ScenarioSpec], Field(max_length=20)] = {}
    """Up to 20 named changes to death rates, such as a pandemic or a cure."""
    hedges: Annotated[list[HedgeSpec], BeforeValidator(v.as_list), Field(max_length=20)] = []
    """A list of up to 20 longevity swaps and buy-ins. Those in force, with any one proposal, may cover at most 100% of
    a member. Proposals that overlap are shown only separately."""
    report: ReportSpec = Field(default_factory=ReportSpec)
    """The look of the report, its sections and its file formats."""
    reviewed: ReviewedWarnings = {}
    """Warnings that you have checked and accept. Give a few of a warning's words and your reason, as in `{typical
    pension is implausibly large: The members are directors.}`. The pack prints that reason for every warning with those
    words, ignoring case, spaces and punctuation."""
