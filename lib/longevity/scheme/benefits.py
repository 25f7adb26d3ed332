"""From validated settings to the valuation layer's benefits and demographic assumptions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from longevity.core.valuation.assumptions import DemographicAssumptions
from longevity.core.valuation.benefits import CAUSES, Benefits, Growth, LumpSum, Points, Tranche
from longevity.dates import decimal_year, years_between
from longevity.errors import InputError, listing, suggestion
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.census.groups import group_names
from longevity.inputs.rates.history import read_history
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import HistorySpec, LumpSumSpec, PackSpec, TermsSpec, TrancheSpec
from longevity.inputs.settings.yamlfile import Key
from longevity.inputs.sources import Sources
from longevity.inputs.tabular.calendar import single_date
from longevity.inputs.tabular.matching import matching
from longevity.scheme.financial import growth_from
from longevity.scheme.variants import with_variants, written_key

LONGEST_PAST = 120.0  # years for which a single past rate holds
NEAR = 1.6 / 12  # years between a declared increase and the day of increases, within which they are the same


def benefits_from(spec: PackSpec, file: PackFile, sources: Sources, log: Log) -> Benefits:
    """The benefit rules, for every sex and group.

    Errors go to `log` and are not raised. A setting that is at fault is left out, so that the census can still be
    checked.
    """
    own, next_pay_rise = Log(), None
    with own.collecting():
        if spec.financial.next_pay_rise:
            day = _day(spec.financial.next_pay_rise, file.where("financial", "next_pay_rise"))
            next_pay_rise = _years_to(day, spec.valuation_date)
    for name in spec.benefits.lump_sums.keys() & spec.benefits.tranches.keys():
        words = "a tranche has the same name as this lump sum. Rename one of them."
        own.errors.append(Finding(Kind.CONFLICT, file.where("benefits", "lump_sums", name), words))

    def for_members(sex: str, group: str) -> Benefits:
        rules, maker = spec.benefits.for_members(sex, group), _TrancheMaker(spec, file, sources, sex, group)
        factor = rules.commutation.factor if rules.commutation else 0.0
        return Benefits(
            tuple(maker.tranche(name, tranche, own) for name, tranche in rules.tranches.items()),
            *rules.timing,
            spouse_fraction=rules.spouse.fraction,
            guarantee=rules.guarantee,
            commutation_factor=0.0 if isinstance(factor, dict) else factor,
            commutation_factors=_points(factor) if isinstance(factor, dict) else (),
            lump_sums=tuple(_lump_sum(name, lump_sum, rules, spec) for name, lump_sum in rules.lump_sums.items()),
            spouse_before=rules.spouse.fraction_before_retirement,
            retirement_age=rules.retirement_age,
            retirement_factors=_points(rules.retirement_factors),
            averaging=rules.final_salary_years,
            next_pay_rise=next_pay_rise,
            vesting=rules.vesting,
            children_until=rules.children_until,
            loading=rules.loading,
        )

    benefits, variants = with_variants(spec, for_members)
    log.errors += dict.fromkeys(own.errors)
    return replace(benefits, variants=variants)


def _next_date(first: float, years: float) -> float:
    """The years to a yearly date that is `first` years away, as seen `years` later, to the nearest month.

    A date that falls on the later day itself has passed, so the answer is 1, unless `first` was 0.

    >>> _next_date(1, 0.5), _next_date(1, 1.25), _next_date(0.5, 0.5), _next_date(0, 1), _next_date(0.25, -0.5)
    (0.5, 0.75, 1.0, 0.0, 0.75)
    """
    return round(12 * (first - years)) % 12 / 12 or float(first > 0)


def with_last_years_dates(benefits: Benefits, spec: PackSpec, before: Benefits, years: float, log: Log) -> Benefits:
    """The rules, with each increase that has no day of its own falling on the same day of the year as last year's."""
    months = []

    def dated(rules: Benefits, last_years: Benefits) -> Benefits:
        old, tranches = {tranche.name: tranche for tranche in last_years.tranches}, []
        for tranche, given in zip(rules.tranches, spec.benefits.tranches.values(), strict=True):
            if not (given.next_increase or spec.benefits.next_increase or tranche.declared):
                was = old.get(tranche.name, last_years.tranches[0])
                tranche = replace(tranche, first_increase=_next_date(was.first_increase, years))
                if tranche.first_increase != 1 and tranche.increase != Growth():
                    months.append(round(12 * tranche.first_increase))
            tranches.append(tranche)
        return replace(rules, tranches=tuple(tranches))

    variants = tuple(
        replace(variant, values=dated(variant.values, before.for_members(variant.sex, variant.group)))
        for variant in benefits.variants
    )
    benefits = replace(dated(benefits, before), variants=variants)
    for count in dict.fromkeys(months):
        log.warnings.append(
            Finding.sentence(
                Kind.ASSUMED,
                "`benefits.next_increase`",
                f"Pensions are taken to increase on the same day as last year, which is {count} months after the "
                f"valuation date. {ADVICE}Give it as `benefits.next_increase`.",
            )
        )
    return benefits


def demographic_from(spec: PackSpec) -> DemographicAssumptions:
    """The demographic assumptions other than mortality, which pack.yaml gives among the benefits."""
    everyone, variants = with_variants(spec, lambda sex, group: _demographic(spec.benefits.for_members(sex, group)))
    return replace(everyone, variants=variants)


def _demographic(rules: TermsSpec) -> DemographicAssumptions:
    retirement_rates = _points(rules.retirement_rates)
    commuted = rules.commutation.fraction if rules.commutation else 0.0
    return DemographicAssumptions(
        proportion_married=rules.spouse.proportion_married,
        husband_older_by=rules.spouse.husband_older_by,
        married_at_retirement=rules.spouse.married_at == "retirement",
        withdrawal=_points(rules.withdrawal),
        commuted=0.0 if commuted == "maximum" else commuted,
        withdrawal_by_service=_points(rules.withdrawal_by_service),
        retirement_rates=retirement_rates if any(rate for _, rate in retirement_rates) else (),
        exits_at_year_end=rules.exits == "year end",
        commutes_maximum=commuted == "maximum",
    )


def _groups(written: Iterable[str], spec: PackSpec) -> tuple[str, ...]:
    return tuple(sorted({group_names(spec)[name] for name in written}))


def _points(values: Mapping[float, float] | None) -> Points:
    return tuple(sorted((values or {}).items()))


def _lump_sum(name: str, given: LumpSumSpec, rules: TermsSpec, spec: PackSpec) -> LumpSum:
    retirement, withdrawal, death = (_points(given.by_cause.get(cause)) for cause in CAUSES)
    averaging = rules.final_salary_years if given.final_salary_years is None else given.final_salary_years
    groups = _groups(given.groups, spec)
    return LumpSum(name, retirement, withdrawal, death, given.vesting, given.cap, given.attribution, averaging, groups)


@dataclass(frozen=True)
class _TrancheMaker:
    """Makes the tranches of one sex in one group, which is "" for the scheme's own."""

    spec: PackSpec
    file: PackFile
    sources: Sources
    sex: str
    group: str

    @property
    def rules(self) -> TermsSpec:
        return self.spec.benefits.for_members(self.sex, self.group)

    def where(self, *key: str) -> str:
        return self.file.where(*written_key(self.spec, self.sex, self.group, key))

    def tranche(self, name: str, given: TrancheSpec, log: Log) -> Tranche:
        financial, key = self.spec.financial, ("tranches", name)
        in_service = None
        if given.basis == "career average" or (given.from_age and "basis" not in given.model_fields_set):
            in_service = growth_from(given.in_service or given.revaluation, financial)
        tranche = Tranche(
            name,
            growth_from(given.increase, financial),
            growth_from(given.revaluation, financial),
            in_service,
            given.accrual,
            from_age=(given.from_age.male, given.from_age.female) if given.from_age else None,
            until_age=(given.until_age.male, given.until_age.female) if given.until_age else None,
            term=given.term,
            accrual_amount=given.accrual_amount,
            groups=_groups(given.groups, self.spec),
            spouse=given.spouse,
            retirement_factors=_points(given.retirement_factors),
            loading=given.loading,
            retirement_age=given.retirement_age,
            cash=given.cash,
            spouse_fraction=given.spouse_fraction,
            anti_franking=given.anti_franking,
            final_salary=given.basis == "final salary" and "basis" in given.model_fields_set,
        )
        closed_flat = {"accrual", "accrual_amount"} & given.model_fields_set == {"accrual_amount"}
        is_flat = closed_flat or (given.accrual_amount and not given.accrual)
        if is_flat and "basis" not in given.model_fields_set:
            tranche = replace(tranche, in_service=in_service or Growth())  # a flat amount does not follow salary
        with log.collecting():
            tranche = self._with_increases(tranche, given, key)
        with log.collecting():
            if given.past_revaluation:
                tranche = replace(tranche, past=((0.0, 1.0), (LONGEST_PAST, 1.0)))  # so that an error is reported once
                tranche = replace(tranche, past=self._past(given.past_revaluation, (*key, "past_revaluation")))
        with log.collecting():
            if given.part_of:
                tranche = replace(tranche, part_of=self._parent(given.part_of, (*key, "part_of")))
        return tranche

    def _with_increases(self, tranche: Tranche, given: TrancheSpec, key: Key) -> Tranche:
        """The tranche with the time of its next increase, and with its declared increases."""
        rules, today = self.rules, self.spec.valuation_date
        declared, where = given.declared, self.where(*key, "declared")
        if not declared and tranche.increase.linked:
            held = tranche.increase.held
            declared = {day: float(held(np.array(1 + rate), np.array(1))) - 1 for day, rate in rules.declared.items()}
            where = self.where("declared")
        if given.next_increase:
            day = _day(given.next_increase, self.where(*key, "next_increase"))
        elif rules.next_increase:
            day = _day(rules.next_increase, self.where("next_increase"))
        elif declared:
            day = max(declared)
        else:
            return tranche

        first, rates = _years_to(day, today), dict[float, float]()
        for when, rate in sorted(declared.items()):
            years = decimal_year(when) - decimal_year(today)
            nearest = first + round(years - first)
            if abs(years - nearest) > NEAR or (nearest >= first) != (when > today):
                raise InputError.at(
                    Kind.CONFLICT,
                    where,
                    f"{when} is not the day of increases, which is {day.day} {day:%B}. Date each increase "
                    "on the day that it takes effect, or correct `next_increase`.",
                )
            if nearest in rates:
                raise InputError.at(
                    Kind.CONFLICT, where, f"{when} is a second increase in one year. Give one rate for the two."
                )
            rates[nearest] = rate
        return replace(tranche, first_increase=first, declared=_points(rates))

    def _past(self, given: HistorySpec, key: Key) -> Points:
        """The history of revaluation, as (years ago, growth since then). Each calendar year's rise is spread evenly."""
        if given.rate is not None:
            return (0.0, 1.0), (LONGEST_PAST, (1 + given.rate) ** LONGEST_PAST)
        rates = given.rates or self.sources.once(
            given, lambda log: read_history(self.sources.sheet(given, log), given.column, log)
        )
        now = decimal_year(self.spec.valuation_date)
        last = int(np.ceil(now)) - 1
        years = range(last, min(*rates, last) - 1, -1)
        if missing := sorted(set(years) - set(rates)):
            raise InputError.at(
                Kind.MISSING,
                self.where(*key),
                f"there is no rate for {listing(missing)}. Give one for every calendar year "
                "up to the valuation date, with an estimate for a year that is not yet known.",
            )
        points = [(0.0, 1.0)]
        for year in years:
            ago, growth = points[-1]
            points.append((now - year, growth * (1 + rates[year]) ** (now - year - ago)))
        return tuple(points)

    def _parent(self, written: str, key: Key) -> str:
        """The name of the tranche that `part_of` refers to."""
        tranches = self.rules.tranches
        whole = [name for name, tranche in tranches.items() if not tranche.from_age]
        found = matching(written, tranches)
        if len(found) > 1:
            candidates = listing(map(repr, found), last="or")
            raise InputError.at(
                Kind.AMBIGUOUS, self.where(*key), f"'{written}' could be {candidates}. Write the name exactly."
            )
        if not found:
            raise InputError.at(
                Kind.INVALID, self.where(*key), f"there is no tranche '{written}'. {suggestion(written, whole)}"
            )
        parent = tranches[found[0]]
        if parent.from_age or parent.until_age or parent.term:
            raise InputError.at(
                Kind.INVALID,
                self.where(*key),
                f"'{found[0]}' starts or stops at an age or term of its own. Name a tranche "
                "that is paid from retirement for life.",
            )
        return found[0]


def _day(written: str, where: str) -> date:
    """A day of the year. Any year given is ignored."""
    with_year = [f"{written} 2000"] if any(letter.isalpha() for letter in written) else []
    for text in (written, *with_year):
        try:
            return single_date(text)
        except ValueError:
            continue
    raise InputError.at(Kind.INVALID, where, "give the day and month, such as 1 April.")


def _years_to(day: date, today: date) -> float:
    """The years from the valuation date until this day of the year next comes round, to the nearest month."""
    dates = (
        date(year, day.month, min(day.day, 28) if day.month == 2 else day.day) for year in (today.year, today.year + 1)
    )
    return round(12 * years_between(today, next(found for found in dates if found > today))) / 12
