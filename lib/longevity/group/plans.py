"""Reading a group's plans from their output folders, and matching them with last year's."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import ADVICE, Kind
from longevity.group.exchange import ExchangeRates, currency_code, doubts_about
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema.group import GroupFileSpec, PlanSpec
from longevity.inputs.sources import Sources
from longevity.storage.folders import read_manifest, recover, same_place
from longevity.storage.keeping import UNNAMED
from longevity.storage.outputs import edited_since, read_stored

Figures = dict[str, Any]  # nested mappings, as in results.json


@dataclass(frozen=True)
class Plan:
    """One plan of a group.

    results: its own results.json, in its own currency. It is empty for a plan that left, and has no folder this year.
    last_year: its entry in last year's group results, in the group's currency, or None if it was not there.
    joined, left: whether it did so in this period.
    long_term_rates: for each mortality basis, whether its improvements have a long-term rate.
    """

    name: str
    region: str
    currency: str
    results: Figures
    rates: ExchangeRates = field(default=ExchangeRates(1.0, 1.0, 1.0))
    last_year: Figures | None = None
    joined: bool = False
    left: bool = False
    long_term_rates: tuple[bool, ...] = ()

    @property
    def valued_at(self) -> date:
        return date.fromisoformat(self.results["valuation_date"])

    @property
    def reconciled_from(self) -> date | None:
        """The start of the plan's own reconciliation, if it has one."""
        start = self.results.get("prior", {}).get("valuation_date")
        return date.fromisoformat(start) if start and "reconciliation" in self.results else None


@contextmanager
def unless_damaged(label: str) -> Iterator[None]:
    """Turns the error from a results.json that lacks a field, or has one of the wrong kind, into a message."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        problem = f"its results.json is damaged ({error!r}). Restore it from a copy."
        raise InputError.at(Kind.UNREADABLE, label, problem) from None


class PlanReader:
    """Reads every plan that group.yaml names, and reports all their problems together.

    plans: this year's, followed by any of last year's that have gone.
    start, end: the group's period. `start` is None if nothing is known of an earlier date.
    prior: last year's group results, or None.
    """

    def __init__(self, spec: GroupFileSpec, file: PackFile, sources: Sources) -> None:
        self.spec, self.where, self.sources, self.log = spec, file.where, sources, sources.log
        self.currency = currency_code(spec.group.currency)
        self._folders: dict[str, Path] = {}
        self.prior: Figures | None = None
        plans: list[Plan] = []
        for name, given in spec.plans.items():
            with self.log.collecting(), unless_damaged(given.folder):
                plans.append(self._read(name, given, plans))
        if spec.prior:
            with self.log.collecting():
                self.prior = self._read_prior(spec.prior)
        self.log.stop_on_errors()

        self.end = self._valuation_date(plans)
        with unless_damaged(spec.prior or ""):
            self.start = self._opening_date(plans)
            plans, gone = self._matched(plans)
        self.plans: list[Plan] = []
        for plan in plans:
            with self.log.collecting():
                self._check_dates(plan)
                self.plans.append(replace(plan, rates=self._rates(plan)))
        self.log.stop_on_errors()
        self.plans += gone
        self._check_rates()

    # The folders

    def _results(self, written: str) -> tuple[Path, str, Figures]:
        folder, label = self.sources.locate(written)
        recover(folder.resolve())
        log = Log()
        results = read_stored(folder, label, "results.json", log)
        log.warnings += edited_since(folder, label, log)
        self.log.include(log)
        return folder, label, results

    def _read(self, name: str, given: PlanSpec, others: list[Plan]) -> Plan:
        folder, label, results = self._results(given.folder)
        place = self.where("plans", name)
        if "group" in results:
            raise InputError.at(Kind.INVALID, place, f"{label} is a group's folder. Name each of its plans' own.")
        for other in others:
            if same_place(folder, self._folders[other.name]):
                problem = f"{label} is also the folder of '{other.name}', so it would be counted twice. Remove one."
                raise InputError.at(Kind.CONFLICT, place, problem)
            scheme = results["scheme"]
            if scheme == other.results["scheme"] and (scheme["name"] != UNNAMED or results == other.results):
                twice = (
                    "another plan's folder is for a scheme of the same name, so it may be counted twice. "
                    f"{ADVICE}Check both."
                )
                self.log.warn(Kind.CONFLICT, name, twice)
        if read_manifest(folder).get("changed"):
            overridden = (
                f"its results were made with some settings overridden. {ADVICE}Check that they are its final figures."
            )
            self.log.warn(Kind.STALE, name, overridden)
        self._folders[name] = folder

        stated = currency_code(results["scheme"]["currency"])
        currency = currency_code(given.currency or stated)
        if not currency:
            raise InputError.at(Kind.MISSING, place, f"{label} states no currency. Give it here, as `currency`.")
        if stated.isalpha() and len(stated) == 3 and stated != currency:
            raise InputError.at(Kind.CONFLICT, place, f"{label} is in {stated}, not {currency}. Remove `currency`.")
        long_term = []
        if (folder / "basis.json").is_file():
            bases = read_stored(folder, label, "basis.json", self.log)["mortality"]
            long_term = [basis["improvement"].get("long_term_share") is not None for basis in bases]
        joined, left = given.joined is not None, given.left is not None
        plan = Plan(name, given.region or name, currency, results, joined=joined, left=left)
        date.fromisoformat(results["valuation_date"])  # a damaged date is reported here, with its folder
        return replace(plan, long_term_rates=tuple(long_term))

    def _read_prior(self, written: str) -> Figures:
        _, label, results = self._results(written)
        place = self.where("prior")
        if "group" not in results:
            problem = f"{label} is one plan's folder. Name last year's output folder of `longevity group`."
            raise InputError.at(Kind.INVALID, place, problem)
        if results["group"]["currency"] != self.currency:
            problem = (
                f"{label} is in {results['group']['currency']}, but the group now reports in {self.currency}. "
                f"Make last year's group pack again in {self.currency}."
            )
            raise InputError.at(Kind.CONFLICT, place, problem)
        return results

    # The period

    def _valuation_date(self, plans: list[Plan]) -> date:
        dates = {plan.name: plan.valued_at for plan in plans if not plan.left}
        if not dates:
            raise InputError.at(Kind.MISSING, self.where("plans"), "every plan has left. Name one that remains.")
        if len(set(dates.values())) > 1:
            problem = (
                f"the plans have different valuation dates: {_each(dates)}. Value each plan at the group's year-end. "
                "An older census can be rolled forward to it."
            )
            raise InputError.at(Kind.CONFLICT, self.where("plans"), problem)
        return max(dates.values())

    def _opening_date(self, plans: list[Plan]) -> date | None:
        if self.prior:
            then = date.fromisoformat(self.prior["valuation_date"])
            if then >= self.end:
                problem = f"it is for {then}, which is not before the plans' {self.end}. Name last year's folder."
                raise InputError.at(Kind.CONFLICT, self.where("prior"), problem)
            return then
        starts = {plan.name: start for plan in plans if (start := plan.reconciled_from) and not plan.joined}
        if len(set(starts.values())) > 1:
            problem = (
                f"the plans' reconciliations start on different dates: {_each(starts)}. Give each plan a `prior` at "
                "the group's last year-end or, if it came into the group later, give the day here as `joined`."
            )
            raise InputError.at(Kind.CONFLICT, self.where("plans"), problem)
        return max(starts.values(), default=None)

    def _check_dates(self, plan: Plan) -> None:
        given, start, place = self.spec.plans[plan.name], plan.reconciled_from, self.where("plans", plan.name)
        for key, day in (("joined", given.joined), ("left", given.left)):
            if day and not (self.start or date.min) <= day <= self.end:
                raise InputError.at(Kind.STALE, place, f"`{key}` is {day}, which is outside the period. Remove it.")
        if given.left and given.left != plan.valued_at:
            problem = f"it left on {given.left}, but is valued at {plan.valued_at}. Value it at the day that it left."
            raise InputError.at(Kind.CONFLICT, place, problem)
        if given.joined and plan.last_year:
            raise InputError.at(Kind.CONFLICT, place, "it was in last year's group already. Remove `joined`.")
        expected = given.joined or self.start
        if start is None or expected is None:
            return
        if plan.joined and not given.joined and start >= expected:
            return  # it is new this year, and joined when its reconciliation starts
        if not 0 <= (expected - start).days <= bool(given.joined):  # a plan that joins on 1 July may open on 30 June
            problem = (
                f"its reconciliation starts on {start}, but its period in the group starts on {expected}. "
                "Give the plan a `prior` at that date."
            )
            raise InputError.at(Kind.CONFLICT, place, problem)

    # Plans that joined or left

    def _matched(self, plans: list[Plan]) -> tuple[list[Plan], list[Plan]]:
        """This year's plans, each with last year's entry for it, and last year's plans that have gone."""
        if not self.prior:
            return plans, []
        unmatched = {name: entry for name, entry in self.prior["plans"].items() if not entry["left"]}
        named = {plan.name: unmatched.pop(plan.name) for plan in plans if plan.name in unmatched}
        matched = []
        for plan in plans:
            entry = named.get(plan.name)
            if entry is None:
                former = next((name for name in unmatched if _is_renamed(plan, unmatched[name])), None)
                entry = unmatched.pop(former) if former else None
            if entry and entry["currency"] != plan.currency:
                problem = f"it was in {entry['currency']} last year, but is now in {plan.currency}. Check the folder."
                raise InputError.at(Kind.CONFLICT, self.where("plans", plan.name), problem)
            if entry is None and not plan.joined:
                new = (
                    f"it was not in last year's group, so it is shown as joining. {ADVICE}Confirm the day with "
                    "`joined`."
                )
                self.log.warn(Kind.ASSUMED, plan.name, new)
            matched.append(replace(plan, last_year=entry, joined=plan.joined or entry is None))
        gone = []
        for name, entry in unmatched.items():
            words = (
                "it was in last year's group, so it is shown as leaving at its opening figures, with no cost for this "
                f"period. {ADVICE}To show that cost, name a folder valued at the day that it left, and give that day "
                "as `left`."
            )
            self.log.warn(Kind.ASSUMED, name, words)
            gone.append(Plan(name, entry["region"], entry["currency"], {}, last_year=entry, left=True))
        return matched, gone

    # Exchange rates

    def _rates(self, plan: Plan) -> ExchangeRates:
        if plan.currency == self.currency:
            return ExchangeRates(1.0, 1.0, 1.0)
        own = self.spec.plans[plan.name].exchange_rates.model_dump(exclude_none=True)
        rates: dict[str, float] = {}
        for entry in self.prior["plans"].values() if self.prior else ():
            if entry["currency"] == plan.currency and not entry["left"]:
                rates["opening"] = entry["exchange_rates"]["closing"]
        for code, given in self.spec.exchange_rates.items():
            if currency_code(code) == plan.currency:
                rates |= given.model_dump(exclude_none=True)
        rates |= own
        if plan.last_year:
            last = plan.last_year["exchange_rates"]["closing"]
            if rates.get("opening", last) != last:
                words = (
                    f"the opening exchange rate is given as {rates['opening']:g}, but last year's closing rate of "
                    f"{last:g} was used in its place. {ADVICE}Remove `opening`, and check that the other rates are "
                    "this year's."
                )
                self.log.warn(Kind.STALE, plan.name, words)
            rates["opening"] = last

        start = plan.reconciled_from
        on_the_day = {
            "opening": plan.joined and start is not None and start != self.start,
            "closing": plan.left and plan.valued_at != self.end,
        }
        for name, needed in on_the_day.items():
            if needed and name not in own and "average" in rates:
                rates[name] = rates["average"]
                moved = "joined" if name == "opening" else "left"
                words = (
                    f"the average exchange rate was used for the day that it {moved}. "
                    f"{ADVICE}Give that day's rate as `{name}`, under the plan's own `exchange_rates`."
                )
                self.log.warn(Kind.APPROXIMATE, plan.name, words)
        has_movement = "reconciliation" in plan.results or plan.last_year
        if missing := [name for name in (ExchangeRates._fields if has_movement else ["closing"]) if name not in rates]:
            problem = (
                f"'{plan.name}' is in {plan.currency}, which has no {listing(missing, last='or')} exchange rate. Give "
                f"{self.currency} for one {plan.currency}, as in `{plan.currency}: {{{missing[0]}: ...}}`."
            )
            raise InputError.at(Kind.MISSING, self.where("exchange_rates"), problem)
        return ExchangeRates(rates.get("opening"), rates.get("average"), rates["closing"])

    def _check_rates(self) -> None:
        currencies = {plan.name: plan.currency for plan in self.plans}
        given = [(f"exchange_rates.{code}", code, rates) for code, rates in self.spec.exchange_rates.items()]
        for name, plan in self.spec.plans.items():
            given.append((f"plans.{name}.exchange_rates", currencies[name], plan.exchange_rates))
        for key, code, spec in given:
            currency = currency_code(code)
            rates = spec.model_dump(exclude_none=True)
            if currency != self.currency and currency in currencies.values():
                self.log.warnings += doubts_about(rates, currency, self.currency)
            elif set(rates.values()) - {1.0}:
                unused = f"no plan is translated from {currency}, so its rates were not used. {ADVICE}Remove them."
                self.log.warn(Kind.UNUSED, f"`{key}`", unused)


def _each(dates: dict[str, date]) -> str:
    return listing((f"{day} for '{name}'" for name, day in dates.items()), 200)


def _is_renamed(plan: Plan, entry: Figures) -> bool:
    """Whether a plan that is new by name is last year's `entry`: it opens with the same obligation, to the unit."""
    opening = plan.results.get("reconciliation", {}).get("opening")
    if opening is None or entry["currency"] != plan.currency:
        return False
    return abs(opening - entry["liability"]["total"] / entry["exchange_rates"]["closing"]) < 0.5
