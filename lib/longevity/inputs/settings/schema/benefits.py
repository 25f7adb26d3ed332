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
    """A part of the pension that has its own rules.

    Its amount for each member is in the census column of the same name.
    """

    increase: OrBySex[GrowthValue | None] = None
    """The yearly increase in payment, as a growth rule such as `3%` or `{index: inflation, floor: 0%, cap: 5%}`. By
    default the pension is level."""
    revaluation: OrBySex[GrowthValue | None] = None
    """The yearly revaluation in deferment, as a growth rule such as `3%` or `inflation`. By default there is none."""
    retirement_age: OrBySex[RetirementAge | None] = None
    """The age from which this tranche is paid. By default it is the member's retirement age in the census, or else
    the scheme's."""
    next_increase: SameForAll[str | None] = None
    """The day on which this tranche rises each year once in payment, such as `1 April`. By default it is the
    scheme's."""
    basis: OrBySex[Annotated[str, v.choice("final salary", "career average", care="career average")]] = "final salary"
    """Whether the pension is based on `final salary` or on `career average` salary. Unless you state the basis, a
    tranche with `from_age` grows in service by its `revaluation`, and one with only an `accrual_amount` is level in
    service."""
    in_service: OrBySex[GrowthValue | None] = None
    """The growth rule for a career average pension while the member is in service. It needs `basis: career average`.
    By default it is the same as `revaluation`."""
    accrual: OrBySex[Accrual] = 0
    """The share of salary that is earned as yearly pension for each year of service, such as `1/60`. It gives the
    service cost. With no accrual of either kind, the tranche is closed."""
    accrual_amount: OrBySex[Annotated[v.Outgo, Holds.PENSION]] = 0
    """The flat yearly pension that is earned for each year of service, in currency units. To close a flat plan,
    write `accrual_amount: 0` and do not remove the key, so that its pensions stay level in service."""
    groups: SameForAll[v.Texts] = []
    """The census groups whose members earn pension in this tranche, in any case and spacing. By default every active
    member does."""
    declared: OrBySex[Declared] = {}
    """Increases in payment that are already known, by the date on which each takes effect, as in `{2026-04-01:
    3.8%}`. They are used as they stand, with no floor or cap. By default a tranche linked to an index takes the
    scheme's `declared` increases."""
    past_revaluation: OrBySex[_History | None] = None
    """How deferred pensions that the census gives at leaving have been revalued since. Give one rate, a rate for
    each calendar year as in `{2024: 2.5%, 2025: 3.4%}`, or a file with a `year` column and a column of rates. Give
    the rises with any margin but before the floor and cap, which are applied to the whole period since leaving. The
    years must run without a gap from the earliest leaver to the valuation date. By default `revaluation` is used, if
    that is a fixed rate."""
    from_age: Annotated[Ages, Holds.STARTING_AGE] | None = None
    """The age at which this tranche starts, if that is after retirement. Give one age, or `{male: 65, female: 60}`.
    By default it is paid from retirement."""
    until_age: Ages | None = None
    """The age at which this tranche stops, as a bridging pension does. Give one age, or `{male: 65, female: 60}`. By
    default it is paid for life."""
    term: OrBySex[Annotated[float, Field(gt=0, le=100)] | None] = None
    """The number of years for which this tranche is paid from retirement. By default it is paid for life."""
    part_of: SameForAll[v.Text | None] = None
    """The name of the tranche that includes this one until `from_age`, when it splits out, as a guaranteed minimum
    pension (GMP) does. By default a tranche is separate from the others."""
    spouse: OrBySex[bool] = True
    """Whether a spouse gets a share of this tranche after the member's death."""
    retirement_factors: OrBySex[Factors | None] = None
    """The share of this tranche that is paid, by the age at which it begins, as in `{60: 80%, 65: 100%}`. It cannot
    go with `from_age`. By default the scheme's factors apply."""
    loading: OrBySex[Loading] = 0
    """A share added to the value of this tranche, such as `1%`. It is in addition to the scheme's `loading`."""
    cash: OrBySex[Annotated[float, BeforeValidator(_cash_multiple)]] = 0
    """A separate lump sum on retiring, as a multiple of this tranche's yearly pension before any commutation, such
    as `3`. Deferred members get it too. It cannot go with `from_age`."""
    spouse_fraction: OrBySex[Annotated[v.Share, Holds.SHARE] | None] = None
    """The spouse's pension as a share of this tranche, such as `67%`. By default it is the scheme's
    `spouse.fraction`."""
    anti_franking: OrBySex[bool] = False
    """Whether a GMP and the rest of the pension are revalued separately, so that the GMP's growth is not taken out
    of the rest. It needs `part_of`."""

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
    """The lump sum as a multiple of yearly salary at exit. Give one number, or multiples by years of service, as in
    `{0: 0, 40: 20}`. Either can be given for each cause, as in `{death: 3}`."""
    paid_on: OrBySex[Annotated[list[Cause], BeforeValidator(v.as_list), Field(min_length=1)] | None] = None
    """The causes of exit on which it is paid: any of `retirement`, `withdrawal` and `death`. By default they are the
    causes named in `multiples`, or else all three."""
    vesting: OrBySex[Annotated[v.Service, Holds.VESTING_YEARS]] = 0
    """The years of service needed to get the lump sum. None is needed on death."""
    cap: OrBySex[Annotated[v.Money, Field(gt=0), Holds.LUMP_SUM_CAP] | None] = None
    """The most that is paid to one member, in currency units. By default there is no cap."""
    attribution: OrBySex[Annotated[str, v.choice("automatic", "formula", "straight line")]] = "automatic"
    """How the lump sum is attributed to past service: by the plan's `formula`, in a `straight line`, or `automatic`
    for whichever gives more (IAS 19.70)."""
    final_salary_years: OrBySex[Averaging | None] = None
    """The number of years over which salary is averaged for this lump sum. By default it is the scheme's
    `final_salary_years`."""
    groups: SameForAll[v.Texts] = []
    """The census groups whose members have this lump sum. By default every active member has it."""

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
    """The spouse's pension as a share of the member's pension before commutation, such as `50%`."""
    fraction_before_retirement: OrBySex[Annotated[v.Share, Holds.SHARE] | None] = None
    """The spouse's share if the member dies before the pension begins. By default it is the same as `fraction`."""
    proportion_married: OrBySex[Annotated[v.Share, Holds.SHARE]] = 1
    """The share of members who are married, such as `80%`. It is not used for a member whose marital status or
    spouse's age is in the census."""
    husband_older_by: OrBySex[Annotated[float, Field(ge=-20, le=20)]] = 0
    """The years by which a husband is older than his wife. It is used where the census does not give the spouse's
    age."""
    married_at: OrBySex[MarriedAt] = "valuation date"
    """When the share of members who are married is `proportion_married`: at the `valuation date`, or at each member's
    `retirement`. In the second case it is moved to the valuation date by the spouse's chance of survival."""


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
    """The share of the pension that is given up, such as `20%`, or `maximum` for the most that UK tax rules allow.
    That is a quarter of the benefits' value, with the remaining pension counted at 20 times its amount, so the share
    is (20 - 3 * `cash`) / (3 * `factor` + 20). The limit on the amount of tax-free cash is not applied."""
    factor: OrBySex[
        Annotated[
            _CommutationFactor | _FactorsByAge,
            v.one_of(lambda value: _FactorsByAge if isinstance(value, dict) else _CommutationFactor),
            Holds.COMMUTATION_FACTOR,
        ]
    ]
    """The cash paid for each 1 a year of pension given up. Give one factor, or factors by the age at retirement, as
    in `{55: 22, 65: 17}`."""


_PAYMENTS = {
    f"{often} {when}": (count, when == "in advance")
    for often, count in FREQUENCIES.items()
    for when in ("in advance", "in arrears")
}
Payments = Annotated[str, v.choice(*_PAYMENTS, **{plain(often): f"{often} in advance" for often in FREQUENCIES})]


class TermsSpec(VaryingSpec, Spec):
    """The rules and demographic assumptions of the scheme, or of one group."""

    payments: SameForAll[Payments] = "monthly in advance"
    """How often pensions are paid, and whether in advance or in arrears. It is the same for everyone."""
    retirement_age: OrBySex[RetirementAge | None] = None
    """The normal retirement age, such as `65` or `{male: 65, female: 60}`. It is required for members who have not
    yet retired, unless their tranche or their row in the census gives one."""
    next_increase: SameForAll[str | None] = None
    """The day on which pensions in payment rise each year, such as `1 April`. Any year is ignored, and the day is
    the same for everyone. By default it is the day of the `declared` increases, or else the anniversary of the
    valuation date."""
    tranches: Annotated[dict[v.Text, TrancheSpec], Field(min_length=1, max_length=60)] = Field(
        default_factory=lambda: {"pension": TrancheSpec()}
    )
    """The parts of the pension that have their own rules, by name, as in `{pre97: {increase: 3%}, post97: {increase:
    inflation}}`. Each is a column of the census, and there can be up to 60. By default there is one level tranche,
    called `pension`."""
    spouse: OrBySex[SpouseSpec] = Field(default_factory=SpouseSpec)
    """The spouse's pension, and the assumptions about who is married. By default there is no spouse's pension."""
    guarantee: OrBySex[Annotated[float, Field(ge=0, le=30)]] = 0
    """The number of years from retirement for which the pension is paid even if the member dies. It applies to
    members who have not yet retired, and to pensioners whose `date_of_retirement` is in the census."""
    commutation: OrBySex[CommutationSpec | None] = None
    """The share of pension that is exchanged for cash at retirement, and the terms, as in `{fraction: 20%, factor:
    16}`. By default none is exchanged."""
    withdrawal: OrBySex[ByAge] = {0: 0}
    """An active member's yearly chance of leaving service. Give one rate, or rates by age, as in `{30: 8%, 60: 1%}`.
    By default nobody leaves."""
    withdrawal_by_service: OrBySex[ByService | None] = None
    """The yearly chance of leaving service, by years of service, as in `{0: 20%, 5: 8%}`. If `withdrawal` is given
    too, it takes over one year after the last service listed. By default withdrawal does not depend on service."""
    exits: OrBySex[Annotated[str, v.choice("mid-year", "year end", endofyear="year end")]] = "mid-year"
    """When members leave service within each year: evenly through it (`mid-year`), or at the `year end`."""
    retirement_rates: OrBySex[dict[RetirementAge, Decrement]] = {}
    """An active member's chance of retiring at each exact age listed, as in `{60: 30%, 62: 20%}`. The rates apply at
    those ages alone. By default everyone retires at their retirement age."""
    retirement_factors: OrBySex[Factors | None] = None
    """The share of the pension that is paid, by the age at which it begins, as in `{60: 80%, 65: 100%}`. By default
    it is 100% at every age."""
    final_salary_years: OrBySex[Averaging] = 0
    """The number of years over which final salary is averaged. With 0, final salary is the rate of pay at exit."""
    vesting: OrBySex[Annotated[v.Service, Holds.VESTING_YEARS]] = 0
    """The years of service that a leaver needs to keep a pension."""
    children_until: OrBySex[Annotated[float, Field(gt=0, le=40), Holds.CHILDS_AGE] | None] = None
    """The age at which a child's pension stops. It applies to every dependant who is now younger than this. By
    default dependants are paid for life."""
    loading: OrBySex[Loading] = 0
    """A share added to the value of every benefit, such as `1%` for GMP equalisation."""
    declared: OrBySex[Declared] = {}
    """Increases in payment that are already known, by the date on which each takes effect, as in `{2026-04-01:
    3.8%}`. They apply to each tranche that is linked to an index and has none of its own, within its floor and cap
    and with no margin added. Each replaces the assumed increase of that day. One dated on or before the date of the
    census is taken to be in its pensions already. The effect of a declared increase is experience, and never a
    change of the benefit rules."""
    lump_sums: Annotated[dict[v.Text, LumpSumSpec], Field(max_length=20)] = {}
    """Up to 20 lump sums that are paid as a multiple of salary when an active member retires, leaves or dies, by
    name. An example is `{death in service: {multiples: {death: 3}}}`."""

    @property
    def timing(self) -> tuple[int, bool]:
        """Payments a year, and whether they are in advance."""
        return _PAYMENTS[self.payments]


# Once read, these include all that the group inherits from `benefits`.
class GroupTermsSpec(TermsSpec):
    """The terms in which one census group differs from the scheme.

    It inherits whatever it leaves out, key by key within `spouse`, `commutation`, a tranche or a lump sum. A growth
    rule, or a set of values by age or service, replaces the whole of the scheme's. A group that gives `withdrawal` or
    `withdrawal_by_service` inherits neither, and one with no keys at all, as in `works: {}`, has no withdrawal. It can
    name only the tranches and lump sums that the scheme has.
    """

    salary_growth: OrBySex[GrowthValue | None] = None
    """The growth rule for this group's salaries. By default it is `financial.salary_growth`."""
    salary_scale: OrBySex[SalaryScale | None] = None
    """This group's promotional salary scale. By default it is `financial.salary_scale`, and it is written in the
    same way."""


WITHDRAWAL_KEYS = {"withdrawal", "withdrawal_by_service"}


# Where a term is given by sex, the field holds the men's.
class BenefitsSpec(VariesBySex, TermsSpec):
    """The scheme's rules, and the demographic assumptions other than mortality.

    Most values can be given by the member's sex, as in `{male: 65, female: 60}`. Give both sexes, except within a group
    or for a key that has no default value. Where a term is stated more than once, the census row wins, and then the
    tranche, the group, the sex and the scheme.

    These are the same for both sexes and every group: `payments`, `next_increase`, `financial.next_pay_rise`, the names
    of the tranches and lump sums, and their `part_of` and `groups`.
    """

    groups: dict[v.Text, GroupTermsSpec] = {}
    """For each census group named, the terms in which it differs from the scheme, as in `{works: {retirement_age:
    62}}`. A group's `retirement_age` is its normal retirement age, so give it its own `retirement_factors` if the
    scheme's are not 100% at that age."""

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
