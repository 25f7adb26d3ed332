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
    """The file formats in which the report is written: any of `html`, `pdf`, `xlsx` (Excel) and `docx` (Word)."""
    firm: v.Text | None = None
    """The name of the firm that prepared the report, for the cover."""
    logo: str | None = None
    """The path of your firm's logo, as a PNG, JPEG or SVG file."""
    colour: Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")] = "#1f4e79"
    """The report's main colour, as a hex code in quotes. Choose a dark one, since white text is set on it."""
    paper: Annotated[str, v.choice("a4", "letter", usletter="letter")] = "a4"
    """The size of the paper: `a4`, or US `letter`."""
    draft: bool = False
    """Whether the report is marked as a draft."""
    units: Annotated[str, v.choice("automatic", "ones", "thousands", "millions", "billions", units="ones")] = (
        "automatic"
    )
    """The units for the tables of the obligation, the accounts and the risks. `automatic` chooses units that suit
    the size of the obligation."""
    addressee: v.Text | None = None
    """The person or body that the report is addressed to, for the cover."""
    signatory: v.Text | None = None
    """The person who signs the report, for the cover."""


class ReportSpec(ReportStyleSpec):
    """The look of the report, its sections and its file formats."""

    sections: Annotated[list[Annotated[str, v.choice(*SECTIONS)]], BeforeValidator(v.as_list), Field(min_length=1)] = (
        list(SECTIONS)
    )
    """The sections to include. A section with nothing to show is left out, and their order is that of the notebook."""
    discount_rate_source: v.Text | None = None
    """A sentence on how the discount rate was set. It is printed under the financial assumptions."""


class SchemeSpec(Spec):
    """The scheme's name and currency."""

    name: v.Text = "Pension scheme"
    """The scheme's name, as the pack prints it."""
    currency: Annotated[v.Text, Field(max_length=8)] = ""
    """The currency of every amount, as a code such as `GBP`. Amounts are never converted. By default they are shown
    with no currency."""
    simulated: bool = False
    """Whether the pack is labelled as being based on simulated data."""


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

    Write a rate as `5.4%` or `0.054`; a bare `5.4` is refused. A key with no value counts as absent. A value given by
    age or by service runs in straight lines between the points and is level beyond them, except for `retirement_rates`.
    """

    scheme: Annotated[SchemeSpec, v.shorthand(lambda value: {"name": value})] = Field(default_factory=SchemeSpec)
    """The scheme's name and currency. You can give the name alone."""
    valuation_date: v.Date
    """The date at which the liability is measured, as year-month-day, such as `2025-12-31`. It can be any day of the
    year."""
    members: Censuses
    """The census. Give a file's name, or `file` with keys that say how to read it, or a list of these for several
    files or sheets. If you have projected payments but no census, give `cash_flows` instead."""
    financial: FinancialSpec
    """The financial assumptions: the discount rate, inflation and the growth of salaries."""
    benefits: BenefitsSpec = Field(default_factory=BenefitsSpec)
    """The scheme's rules, and the demographic assumptions other than mortality. By default there is one level
    pension, paid monthly in advance, with no spouse's pension."""
    mortality: MortalitySpec
    """The mortality assumptions. Give `male`, `female` or both, as the members and their spouses need."""
    experience: Annotated[ExperienceSpec, v.shorthand(lambda value: {"file": value})] | None = None
    """A study that compares the scheme's own deaths with those that its mortality basis expects. It changes no other
    figure. By default there is no study."""
    risk: RiskSpec | None = None
    """The stochastic mortality model and the simulations that use it. Without this section the pack has no model and
    no value at risk (VaR)."""
    prior: PriorValue | None = None
    """Last year's position, for the comparatives and the reconciliation. Give the path of last year's output folder.
    In a first year, when there is no folder, give last year's `valuation_date` and `published` figures. By default
    there are no comparatives."""
    life_expectancy: LifeExpectancySpec = Field(default_factory=LifeExpectancySpec)
    """The ages at which the pack shows life expectancies."""
    sensitivities: SensitivitySpec = Field(default_factory=SensitivitySpec)
    """The sizes of the changes in the sensitivity analysis."""
    accounts: AccountsSpec = Field(default_factory=AccountsSpec)
    """The preparer's figures for the accounting period, such as the assets, contributions and benefits paid. Update
    them each year."""
    narrative: Narrative = {}
    """The preparer's own text, under the number of the IAS 19 paragraph that it answers (135 to 147) or under
    `general`. Each entry is Markdown or the name of a `.md` file, as in `{139: plan-and-risks.md}`. Images are
    refused, and HTML is printed as text."""
    le01: Le01Spec = Field(default_factory=Le01Spec)
    """Settings for the section on LE01, which is the rise in the liability when every future rate of mortality
    improvement is 0.01% a year higher."""
    scenarios: Annotated[dict[Annotated[v.Text, Field(min_length=1)], ScenarioSpec], Field(max_length=20)] = {}
    """Up to 20 named changes to death rates, as in `{Pandemic: {change: 50%, from: 2027, to: 2027}}`. The pack's
    LE01 section shows the effect of each."""
    hedges: Annotated[list[HedgeSpec], BeforeValidator(v.as_list), Field(max_length=20)] = []
    """A list of up to 20 longevity swaps and buy-ins, in force or proposed. The hedges in force, together with any
    one proposal, may cover no more than 100% of a member. Proposals that overlap each other are shown side by side,
    with no figures net of them all."""
    report: ReportSpec = Field(default_factory=ReportSpec)
    """The look of the report, its sections and its file formats."""
    reviewed: ReviewedWarnings = {}
    """Warnings that you have checked and accept. Copy a few of the warning's words as the key, and give your reason
    as the value, as in `{typical pension is implausibly large: The scheme has only former directors.}`. Every
    warning with those words is then taken off the list of warnings, and the pack prints it with your reason. Case,
    spaces and punctuation are ignored. Words that match no warning draw a warning of their own."""
