"""Random years from the ledger, reported from a fresh census, from an older census and as a first year.

For a longer run, set LONGEVITY_YEARS to the number of years to be generated for each form.
"""

import os

import pandas as pd
import pytest

import longevity as lv
from reference.years import DEPARTURES, Year, day

FORMS = ("fresh census", "older census", "first year")
YEARS = [(seed, None) for seed in range(int(os.environ.get("LONGEVITY_YEARS", "4")))]
YEARS += [(100, ("transfer in", "closure"))]  # the kinds of event that the first four lack

# Shares of the opening obligation. The library pools members at whole ages, and the ledger takes each at an exact age.
POOLING = 5e-4  # what the engine's total is allowed against the reference
TWO_STEPS = 2e-4  # what two steps through time are allowed against one


class Reports:
    """The year-ends of one random year, in one of the `FORMS`."""

    def __init__(self, scheme, seed, form, kinds):
        self.scheme, self.form = scheme, form
        self.year = Year(seed, first=form == "first year", kinds=kinds)
        self.table = str(scheme.folder / scheme.makeham()["table"])
        self.census_month = self.year.random.choice((0, -12))  # of an older census
        self.edited = self.year.random.random() < 0.5  # whether those who have gone were taken out of it
        self.opening = self.published() if form == "first year" else self.saved(self.study(0, 0), "opening")

    def published(self):
        last = self.study(0, 0)
        figures = {"liability": last.liability, "service_cost": last.note.service_cost}
        return self.year.assumptions(0, self.table) | {"published": figures}

    def saved(self, study, name):
        study.save(self.scheme.folder / name)
        return str(self.scheme.folder / name)

    def file(self, name, rows, month):
        return {"file": str(self.scheme.file(name, pd.DataFrame(rows))), "date": day(month)}

    def members(self, month):
        """An older census has a second, fresh file for anyone who has been acquired."""
        year = self.year
        if self.form != "older census":
            return self.file("fresh.csv", year.census(month), month)
        gone = {each.kind for each in year.events_between(0, month) if each.kind in DEPARTURES and self.edited}
        old = [row for row in year.census(self.census_month) if row["group"] not in gone]
        files = [self.file("older.csv", old, self.census_month)]
        if acquired := [row for row in year.census(month) if row["group"] == "transfer in"]:
            files.append(self.file("acquired.csv", acquired, month))
        return files

    def study(self, start, end, prior=None):
        settings = self.year.assumptions(end, self.table) | {"members": self.members(end)}
        if prior:
            settings |= {"prior": prior, "accounts": self.year.accounts(start, end, first=isinstance(prior, dict))}
        return lv.load(settings)

    def whole_year(self):
        return self.study(0, 12, self.opening).results()

    def value_of_the_closing_census(self):
        members = self.file("closing.csv", self.year.census(12), 12)
        return lv.load(self.year.assumptions(12, self.table) | {"members": members}).liability

    def half_years(self):
        first = self.study(0, 6, self.opening)
        return first.results(), self.study(6, 12, self.saved(first, "interim")).results()


def check_the_period(year, results, start, end):
    lines, events = results["reconciliation"], year.events_between(start, end)
    allowed = POOLING * lines["opening"]
    assert lines["experience"] == pytest.approx(0, abs=allowed), [(each.kind, each.month) for each in events]
    assert [each["name"] for each in results["events"]] == [each.kind for each in events]
    for found, event in zip(results["events"], events, strict=True):
        change = year.change(event, end)
        cost = {"settlement": year.price(event) + change, "transfer in": 0, "transfer out": 0}.get(event.kind, change)
        assert (found["obligation"], found["cost"]) == pytest.approx((change, cost), abs=allowed), event.kind


@pytest.mark.parametrize(("seed", "kinds"), YEARS)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_a_year_that_goes_as_assumed_has_the_ledgers_costs_and_no_experience(request, scheme, form, seed, kinds):
    reports = Reports(scheme, seed, form, kinds)
    whole = reports.whole_year()
    check_the_period(reports.year, whole, 0, 12)
    opening, closing = whole["reconciliation"]["opening"], whole["reconciliation"]["closing"]
    assert closing == pytest.approx(reports.value_of_the_closing_census(), abs=POOLING * opening)

    first, second = reports.half_years()
    check_the_period(reports.year, first, 0, 6)
    if form == "older census" and any(each.kind == "transfer in" for each in reports.year.events_between(0, 6)):
        gap = "an older census beside a file that is renewed leaves experience: see docs/validation.md"
        request.applymarker(pytest.mark.xfail(reason=gap, raises=AssertionError))
    check_the_period(reports.year, second, 6, 12)
    assert second["reconciliation"]["closing"] == pytest.approx(closing, abs=TWO_STEPS * opening)


@pytest.mark.parametrize(("seed", "payroll"), [(0, None), (1, 9e6), (2, None)])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_events_that_change_nothing_leave_the_service_cost_alone(scheme, form, seed, payroll):
    """Dividing the year matters most with heavy withdrawals and, as in all but the first scheme, career averages."""
    reports = Reports(scheme, seed, form, kinds=())

    def settings(month):
        given = reports.year.assumptions(month, reports.table) | {"members": reports.members(month)}
        given["benefits"]["withdrawal"] = "10%"
        if seed:
            given["benefits"]["tranches"]["pension"] |= {"basis": "career average", "in_service": "1%"}
        return given

    prior = reports.opening if form == "first year" else reports.saved(lv.load(settings(0)), "amended")

    def service_cost(*months):
        events = [{"name": f"Month {each}", "type": "amendment", "date": day(each), "obligation": 0} for each in months]
        accounts = {"events": events} | ({"payroll": payroll} if payroll else {})
        return lv.load(settings(12) | {"prior": prior, "accounts": accounts}).note.reconciliation["service_cost"]

    # A fresh census shows far fewer leavers than were assumed. Each part of the year is scaled for that on its own.
    allowed = 2e-3 if form == "fresh census" else 1e-5
    assert [service_cost(6), service_cost(2, 9)] == pytest.approx([service_cost()] * 2, rel=allowed)
