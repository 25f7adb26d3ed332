"""The settings of the benefits."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from longevity.core.valuation.benefits import CAUSES
from longevity.inputs.settings import values as v
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import FileSpec, Spec, is_number
from longevity.inputs.settings.schema.financial import GrowthValue, SalaryScale
from longevity.inputs.settings.varying import OrBySex, Resolver, SameForAll, VariesBySex, VaryingSpec
from longevity.inputs.tabular.sheets import plain
from longevity.percentages import proportion

FREQUENCIES = {"annually": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}

Averaging = Annotated[float, Field(ge=0, le=45), Holds.AVERAGING_YEARS]
Loading = Annotated[float, BeforeValidator(lambda value: proportion(value, -0.5, 1, bare=0.24)), Holds.LOADING]
Factor = Annotated[float, BeforeValidator(lambda value: proportion(value, 0.01, 5, bare=5)), Holds.RETIREMENT_FACTOR]
Accrual = Annotated[float, BeforeValidator(lambda value: proportion(value, 0, 0.25, 0.25)), Holds.ACCRUAL]
RetirementAge = Annotated[v.Age, Holds.RETIREMENT_AGE]
Decrement = Annotated[v.Share, Holds.DECREMENT]
Factors = Annotated[dict[RetirementAge, Factor], Field(min_length=1)]
Declared = dict[Annotated[v.Date, Holds.DATE_DECLARED], Annotated[v.Rate, Holds.DECLARED_RISE]]
ByAge = Annotated[dict[v.Age, Decrement], v.shorthand(lambda value: {0: value}), Field(min_length=1)]
ByService = Annotated[dict[v.Service, Decrement], Field(min_length=1)]


class AgesSpec(Spec):
    """An age for each sex."""

    male: Annotated[v.Age, Field(gt=0), Holds.AS_PARENT]
    """The age for men, in years."""
    female: Annotated[v.Age, Field(gt=0), Holds.AS_PARENT]
    """The age for women, in years."""


Ages = Annotated[AgesSpec, v.shorthand(lambda value: {"male": value, "female": value})]


class HistorySpec(FileSpec):
    """The past rises by which deferred pensions have been revalued. Give one of `rate`, `rates` and `file`."""

    rate: v.Rate | None = None
    """One yearly rise for every past year, such as `3%`."""
    rates: Annotated[dict[v.Year, v.Rate], Field(min_length=1), Holds.PERCENTAGE] | None = None
    """The rise in each calendar year, as in `{2024: 2.5%, 2025: 3.4%}`."""
    column: str | None = None
    """The column of rises in the file, if there are several beside its `year` column."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        return self.require(
            [self.rate, self.rates, self.file].count(None) == 2,
            "give a rate, a rate for each year as in {2024: 2.5%, 2025: 3.4%}, or a file",
        )


def _history(value: Any) -> Any:
    if not isinstance(value, dict):
        return {"rate" if is_number(value) else "file": value}
    return {"rates": value} if any(str(key)[:1].isdecimal() for key in value) else value


_History = Annotated[HistorySpec, BeforeValidator(_history), v.WrittenAs(HistorySpec | dict[v.Year, v.Rate] | str)]


def _cash_multiple(value: Any) -> float:
    try:
        return proportion(value, 0, 30, bare=30)
    except ValueError:
        raise ValueError(f"'{value}' is not a multiple of the yearly pension from 0 to 30, such as 3") from None


class TrancheSpec(VaryingSpec, Spec):
    """A part of the pension that has its own rules, and its own column in the census."""

    increase: OrBySex[GrowthValue | None] = None
    """The growth rule in payment, such as `3%` or `{index: inflation, floor: 0%, cap: 5%}`. By default the pension is
    level."""
    revaluation: OrBySex[GrowthValue | None] = None
    """The growth rule in deferment. By default there is no revaluation."""
    retirement_age: OrBySex[RetirementAge | None] = None
    """This tranche's retirement age, in place of the member's or the scheme's."""
    next_increase: SameForAll[str | None] = None
    """The day of this tranche's yearly increase, in place of the scheme's."""
    basis: OrBySex[Annotated[str, v.choice("final salary", "career average", care="career average")]] = "final salary"
    """Whether the pension is based on `final salary` or `career average`. Unless you state it, a tranche with
    `from_age` grows in service by its `revaluation`, and one with only an `accrual_amount` stays level."""
    in_service: OrBySex[GrowthValue | None] = None
    """With `basis: career average`, the growth rule in service. By default it is `revaluation`."""
    accrual: OrBySex[Accrual] = 0
    """The share of salary earned as pension for each year of service, such as `1/60`. A tranche with no accrual is
    closed."""
    accrual_amount: OrBySex[Annotated[v.Outgo, Holds.PENSION]] = 0
    """The flat pension earned for each year of service. To close a flat plan, keep the key and write 0, so that its
    pensions stay level in service."""
    groups: SameForAll[v.Texts] = []
    """The census groups that earn pension in this tranche. By default every active member does."""
    declared: OrBySex[Declared] = {}
    """This tranche's known increases by date, in place of the scheme's. No floor or cap is applied to them."""
    past_revaluation: OrBySex[_History | None] = None
    """The revaluation so far of pensions that the census gives at leaving, with any margin but before the floor and
    cap. Give one `rate`, `rates` by calendar year as in `{2024: 2.5%, 2025: 3.4%}`, or a `file` with years and a
    `column` of rates. Cover every year since the earliest leaver. By default it is `revaluation`, if that is fixed."""
    from_age: Annotated[Ages, Holds.STARTING_AGE] | None = None
    """The age at which this tranche starts, if that is after retirement. Give one age, or `{male: 65, female: 60}`."""
    until_age: Ages | None = None
    """The age at which this tranche stops, as a bridging pension does. Give one age, or `{male: 65, female: 60}`."""
    term: OrBySex[Annotated[float, Field(gt=0, le=100)] | None] = None
    """The number of years for which this tranche is paid from retirement."""
    part_of: SameForAll[v.Text | None] = None
    """For a guaranteed minimum pension (GMP), the tranche that includes it until `from_age`."""
    spouse: OrBySex[bool] = True
    """Whether a spouse gets a share of this tranche."""
    retirement_factors: OrBySex[Factors | None] = None
    """This tranche's early and late retirement factors, in place of the scheme's. They cannot go with `from_age`."""
    loading: OrBySex[Loading] = 0
    """A share added to this tranche's value, on top of the scheme's `loading`."""
    cash: OrBySex[Annotated[float, BeforeValidator(_cash_multiple)]] = 0
    """A separate lump sum on retiring, as a multiple of this tranche's pension before commutation. Deferred members get
    it too. It cannot go with `from_age`."""
    spouse_fraction: OrBySex[Annotated[v.Share, Holds.SHARE] | None] = None
    """The spouse's share of this tranche, in place of `spouse.fraction`."""
    anti_franking: OrBySex[bool] = False
    """With `part_of`, whether the GMP and the rest of the pension are revalued separately."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.from_age and self.until_age:
            self.require(
                self.from_age.male < self.until_age.male and self.from_age.female < self.until_age.female,
                "`from_age` must be below `until_age`, or nothing is paid",
            )
        self.require(self.from_age or not self.part_of, "`part_of` needs `from_age`, the age at which it splits out")
        self.require(
            not (self.from_age and self.retirement_factors),
            "no factor applies to a tranche with `from_age`. Remove `retirement_factors`",
        )
        self.require(
            not (self.from_age and self.cash),
            "`cash` is paid on retiring, so it cannot go with `from_age`. Give it in the tranche paid from retirement",
        )
        self.require(
            self.part_of or not self.anti_franking, "`anti_franking` needs `part_of`, the pension that holds this GMP"
        )
        self.require(
            self.spouse or not self.spouse_fraction,
            "`spouse: false` leaves no spouse's pension. Remove `spouse_fraction`",
        )
        return self.require(
            not self.in_service or self.basis == "career average", "`in_service` needs `basis: career average`"
        )


def _multiple(value: Any) -> float:
    try:
        return proportion(value, 0, 200, bare=200)
    except ValueError:
        raise ValueError(f"'{value}' is not a multiple of yearly salary from 0 to 200, such as 1.5 or 15/26") from None


Multiples = Annotated[
    dict[v.Service, Annotated[float, BeforeValidator(_multiple)]],
    v.shorthand(lambda value: {0: value}),
    Field(min_length=1),
]
Cause = Annotated[str, v.choice(*CAUSES, leaving="withdrawal")]
_ANY_CAUSE = "any"
CauseOrAny = Annotated[str, v.choice(*CAUSES, leaving="withdrawal", any=_ANY_CAUSE)]
_ByCause = dict[CauseOrAny, Multiples]


def _by_cause(value: Any) -> Any:
    if isinstance(value, dict) and not all(map(is_number, value)):
        return value
    return {_ANY_CAUSE: value}


_MultiplesByCause = Annotated[_ByCause, BeforeValidator(_by_cause), v.WrittenAs(_ByCause | Multiples)]


class LumpSumSpec(VaryingSpec, Spec):
    """A multiple of salary that is paid when an active member retires, leaves or dies."""

    multiples: OrBySex[Annotated[_MultiplesByCause, Holds.SALARY_MULTIPLE]]
    """The multiple of yearly salary at exit: one number, or multiples by service, as in `{0: 0, 40: 20}`. Either can be
    given by cause, as in `{death: 3}`."""
    paid_on: OrBySex[Annotated[list[Cause], BeforeValidator(v.as_list), Field(min_length=1)] | None] = None
    """Any of `retirement`, `withdrawal` and `death`. By default it is paid on the causes in `multiples`, or else on all
    three."""
    vesting: OrBySex[Annotated[v.Service, Holds.VESTING_YEARS]] = 0
    """The years of service needed for the lump sum, except on death."""
    cap: OrBySex[Annotated[v.Money, Field(gt=0), Holds.LUMP_SUM_CAP] | None] = None
    """The most that is paid to one member."""
    attribution: OrBySex[Annotated[str, v.choice("automatic", "formula", "straight line")]] = "automatic"
    """How the lump sum is attributed to past service: by the plan's `formula`, in a `straight line`, or `automatic`
    for whichever gives more (IAS 19.70)."""
    final_salary_years: OrBySex[Averaging | None] = None
    """The years over which salary is averaged for this lump sum, in place of the scheme's."""
    groups: SameForAll[v.Texts] = []
    """The census groups that have this lump sum. By default every active member does."""

    @property
    def by_cause(self) -> dict[str, dict[float, float]]:
        """The multiples for each cause that pays."""
        found = {cause: self.multiples.get(cause, self.multiples.get(_ANY_CAUSE)) for cause in self.paid_on or CAUSES}
        return {cause: multiples for cause, multiples in found.items() if multiples}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        named = set(self.multiples) - {_ANY_CAUSE}
        return self.require(
            named <= set(self.by_cause) and set(self.paid_on or ()) <= set(self.by_cause),
            "`paid_on` and `multiples` name different causes. Make them the same, or remove `paid_on`",
        )


MarriedAt = Annotated[str, v.choice("valuation date", "retirement", valuation="valuation date")]


class SpouseSpec(VaryingSpec, Spec):
    """The spouse's pension, and the assumptions about who is married."""

    fraction: OrBySex[Annotated[v.Share, Holds.SHARE]] = 0
    """The spouse's share of the member's pension before commutation, such as `50%`."""
    fraction_before_retirement: OrBySex[Annotated[v.Share, Holds.SHARE] | None] = None
    """The spouse's share if the member dies before retiring. By default it is `fraction`."""
    proportion_married: OrBySex[Annotated[v.Share, Holds.SHARE]] = 1
    """The share of members who are married, where the census gives no marital status or spouse's age."""
    husband_older_by: OrBySex[Annotated[float, Field(ge=-20, le=20)]] = 0
    """The years by which a husband is older than his wife, where the census gives no spouse's age."""
    married_at: OrBySex[MarriedAt] = "valuation date"
    """Whether `proportion_married` applies at the `valuation date` or at each member's `retirement`."""


MAXIMUM = "maximum"
_Maximum = Annotated[str, v.choice(MAXIMUM, max=MAXIMUM)]
_CommutationFactor = Annotated[float, Field(gt=0, le=100)]
_FactorsByAge = Annotated[dict[v.Age, _CommutationFactor], Field(min_length=1)]


def _form_of_fraction(value: Any) -> Any:
    return _Maximum if str(value)[:1].isalpha() else v.Share


_Commuted = Annotated[v.Share | Literal["maximum"], v.one_of(_form_of_fraction), v.WrittenAs(v.Share | _Maximum)]


class CommutationSpec(VaryingSpec, Spec):
    """The exchange of pension for cash at retirement."""

    fraction: OrBySex[Annotated[_Commuted, Holds.SHARE]]
    """The share of the pension given up, or `maximum` for the most that UK tax rules allow, ignoring the lump sum
    allowance."""
    factor: OrBySex[
        Annotated[
            _CommutationFactor | _FactorsByAge,
            v.one_of(lambda value: _FactorsByAge if isinstance(value, dict) else _CommutationFactor),
            Holds.COMMUTATION_FACTOR,
        ]
    ]
    """The cash paid for each 1 a year given up: one factor, or factors by age, as in `{55: 22, 65: 17}`."""


_PAYMENTS = {
    f"{often} {when}": (count, when == "in advance")
    for often, count in FREQUENCIES.items()
    for when in ("in advance", "in arrears")
}
Payments = Annotated[str, v.choice(*_PAYMENTS, **{plain(often): f"{often} in advance" for often in FREQUENCIES})]


class TermsSpec(VaryingSpec, Spec):
    """The rules and demographic assumptions of the scheme, or of one group."""

    payments: SameForAll[Payments] = "monthly in advance"
    """When pensions are paid: `annually`, `half-yearly`, `quarterly` or `monthly`, followed by `in advance` or `in
    arrears`."""
    retirement_age: OrBySex[RetirementAge | None] = None
    """The normal retirement age. Members yet to retire need it, unless their tranche or the census gives one."""
    next_increase: SameForAll[str | None] = None
    """The day on which pensions in payment rise each year, such as `1 April`. By default it is the day of the
    `declared` increases, or else the anniversary of the valuation date."""
    tranches: Annotated[dict[v.Text, TrancheSpec], Field(min_length=1, max_length=60)] = Field(
        default_factory=lambda: {"pension": TrancheSpec()}
    )
    """Up to 60 parts of the pension with their own rules, by name. Each is a column of the census. By default there is
    one, called `pension`."""
    spouse: OrBySex[SpouseSpec] = Field(default_factory=SpouseSpec)
    """The spouse's pension, and the assumptions about who is married."""
    guarantee: OrBySex[Annotated[float, Field(ge=0, le=30)]] = 0
    """The years from retirement for which the pension is paid even if the member dies. It applies to a pensioner only
    if the census has a `date_of_retirement`."""
    commutation: OrBySex[CommutationSpec | None] = None
    """The exchange of pension for cash at retirement, as in `{fraction: 20%, factor: 16}`."""
    withdrawal: OrBySex[ByAge] = {0: 0}
    """An active member's yearly chance of leaving: one rate, or rates by age, as in `{30: 8%, 60: 1%}`."""
    withdrawal_by_service: OrBySex[ByService | None] = None
    """The yearly chance of leaving, by years of service, as in `{0: 20%, 5: 8%}`. If you also give `withdrawal`, it
    applies from a year after the last service listed."""
    exits: OrBySex[Annotated[str, v.choice("mid-year", "year end", endofyear="year end")]] = "mid-year"
    """Whether members leave evenly through each year (`mid-year`) or at the `year end`."""
    retirement_rates: OrBySex[dict[RetirementAge, Decrement]] = {}
    """An active member's chance of retiring at each exact age listed, as in `{60: 30%, 62: 20%}`. These rates are not
    interpolated."""
    retirement_factors: OrBySex[Factors | None] = None
    """The share of the pension that is paid, by the age at which it begins, as in `{60: 80%, 65: 100%}`."""
    final_salary_years: OrBySex[Averaging] = 0
    """The years over which final salary is averaged. With 0, it is the rate of pay at exit."""
    vesting: OrBySex[Annotated[v.Service, Holds.VESTING_YEARS]] = 0
    """The years of service that a leaver needs to keep a pension."""
    children_until: OrBySex[Annotated[float, Field(gt=0, le=40), Holds.CHILDS_AGE] | None] = None
    """The age at which a child's pension stops. It applies to every dependant who is now younger than this."""
    loading: OrBySex[Loading] = 0
    """A share added to the value of every benefit, such as `1%` for GMP equalisation."""
    declared: OrBySex[Declared] = {}
    """Increases in payment that are already known, by date, as in `{2026-04-01: 3.8%}`. Each replaces that day's
    assumed increase in the index-linked tranches, within their floors and caps and with no margin. The census is taken
    to include increases up to its own date. Any difference from the assumed increase is experience."""
    lump_sums: Annotated[dict[v.Text, LumpSumSpec], Field(max_length=20)] = {}
    """Up to 20 lump sums, by name. Each is a multiple of salary, paid when an active member retires, leaves or dies."""

    @property
    def timing(self) -> tuple[int, bool]:
        """Payments a year, and whether they are in advance."""
        return _PAYMENTS[self.payments]


# Once read, these include all that the group inherits from `benefits`.
class GroupTermsSpec(TermsSpec):
    """A group's terms take the keys of `benefits`.

    The group inherits any that it leaves out, even within `spouse`, `commutation`, a tranche or a lump sum. A growth
    rule or a set of values by age or service is never merged with the scheme's. A group that gives `withdrawal` or
    `withdrawal_by_service` inherits neither, and an empty group, as in `works: {}`, has no withdrawal. A group cannot
    add tranches or lump sums.
    """

    salary_growth: OrBySex[GrowthValue | None] = None
    """This group's growth rule for salaries, in place of `financial.salary_growth`."""
    salary_scale: OrBySex[SalaryScale | None] = None
    """This group's promotional scale, in place of `financial.salary_scale`."""


WITHDRAWAL_KEYS = {"withdrawal", "withdrawal_by_service"}


# Where a term is given by sex, the field holds the men's.
class BenefitsSpec(VariesBySex, TermsSpec):
    """The scheme's rules, and the demographic assumptions other than mortality.

    Most values can be given by sex, as in `{male: 65, female: 60}`, and so can salary growth and scales. Give both
    sexes, except within a group or for a key with no default. These cannot vary by sex or group: `payments`,
    `next_increase`, `financial.next_pay_rise`, the names of the tranches and lump sums, and their `part_of` and
    `groups`.
    """

    groups: dict[v.Text, GroupTermsSpec] = {}
    """The terms in which each census group differs from the scheme, as in `{works: {retirement_age: 62}}`. If the
    scheme's `retirement_factors` are not 100% at a group's retirement age, give the group its own."""

    def for_members(self, sex: str, group: str) -> TermsSpec:
        """The plain terms for one sex in one group, named as it is under `groups`."""
        scheme = self.for_sex(sex)
        return scheme.groups.get(group, scheme)

    @property
    def every(self) -> list[TermsSpec]:
        """The terms of the scheme and of each group, for each sex that has its own."""
        return [terms for scheme in self.for_each_sex for terms in (scheme, *scheme.groups.values())]

    @classmethod
    def resolved(cls, written: dict[str, Any], resolver: Resolver) -> dict[str, Any]:
        """A group that gives either kind of withdrawal rate inherits neither. Nor does one that gives no key at all."""
        plain = resolver.for_sex(written, cls)
        if not isinstance(plain.get("groups"), dict):
            return plain
        scheme = {name: value for name, value in plain.items() if name in TermsSpec.model_fields}
        scheme.setdefault("tranches", {"pension": {}})
        groups = {}
        for group, as_written in written["groups"].items():
            own, inherited = plain["groups"].get(group, {}), scheme
            if not as_written or (isinstance(own, dict) and WITHDRAWAL_KEYS & set(own)):
                inherited = {name: value for name, value in scheme.items() if name not in WITHDRAWAL_KEYS}
            groups[group] = resolver.laid_over(own, inherited, GroupTermsSpec, ("groups", group))
        return plain | {"groups": groups}

    @property
    def named_groups(self) -> list[tuple[tuple[str, ...], str]]:
        """Each mention of a census group: its key within `benefits`, and the name."""
        found: list[tuple[tuple[str, ...], str]] = [(("groups", name), name) for name in self.groups]
        for section in ("tranches", "lump_sums"):
            for name, part in getattr(self, section).items():
                found += [((section, name, "groups"), group) for group in part.groups]
        return found
