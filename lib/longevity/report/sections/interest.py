"""The tables from which a reader can calculate the period's interest again, which the obligation section shows."""

from datetime import date

from longevity.accounting.interest import InterestPart
from longevity.errors import listing
from longevity.report.formats import Cell, day, number, yearly_rate
from longevity.report.pack import Pack
from longevity.report.sums import Sum
from longevity.report.wording import UncaptionedTable

BALANCES = {"obligation": "Obligation", "assets": "Assets", "ceiling": "Effect of\nthe ceiling"}
INTEREST = {"obligation": "Interest\ncost", "assets": "Interest\n(income)", "ceiling": "Interest on\nthe ceiling"}
KINDS = {
    "brought_forward": "Brought forward",
    "remeasurement": "Remeasurement of the obligation",
    "events": "{events}",
    "other_basis": "{events}: adjustment to the assumptions then in force",
    "service_cost": "Current service cost",
    "contributions": "Contributions",
    "benefits_paid": "Benefits paid",
    "expenses": "Administration expenses",
}


def interest_by_part(pack: Pack) -> UncaptionedTable:
    """The rate and the interest of each part of the period. Income is negative, so each row adds up to net interest."""
    parts, money = pack.study.note.interest_parts, pack.money
    balances = _balances(pack)
    titles = [INTEREST[balance] for balance in balances]
    amounts = [[part.interest(name) * (-1 if name == "assets" else 1) for name in balances] for part in parts]
    is_net = len(balances) > 1
    if is_net:
        titles.append("Net\ninterest")
        amounts = [[*row, sum(row)] for row in amounts]
    rows: list[list[str | Cell]] = [
        [_dates(pack, part), yearly_rate(part.rate), *map(money, row)] for part, row in zip(parts, amounts, strict=True)
    ]
    sums = []
    if len(parts) > 1:
        rows.append(["Total", "", *(money(sum(column)) for column in zip(*amounts, strict=True))])
        sums.append(Sum(skip=[1]))
    if is_net:
        sums.append(Sum(parts=range(2, 2 + len(balances)), across=True))
    header = [f"Part of the {pack.period}", "Discount\nrate", *(f"{title}\n{money.unit}" for title in titles)]
    return UncaptionedTable(header, rows, sums)


def interest_workings(pack: Pack) -> UncaptionedTable:
    """For each part of the period, each amount that bears interest and the years for which it does."""
    money, balances = pack.money, _balances(pack)
    rows: list[list[str | Cell]] = []
    for part in pack.study.note.interest_parts:
        rows.append([f"{_dates(pack, part)}, at {yearly_rate(part.rate).text}"])
        lines: dict[tuple[str, float], dict[str, float]] = {}
        for held in part.held:
            if pack.matters(held.amount):
                line = lines.setdefault((held.kind, round(held.years, 9)), {})
                line[held.balance] = line.get(held.balance, 0) + held.amount
        for kind, years in sorted(lines, key=lambda line: (list(KINDS).index(line[0]), -line[1])):
            amounts = lines[kind, years]
            title = KINDS[kind].format(events=_events_at(pack, part.end - years))
            rows.append([title, number(years, 4), *(money(amounts.get(name, 0)) for name in balances)])
    return UncaptionedTable(["", "Years", *(f"{BALANCES[name]}\n{money.unit}" for name in balances)], rows)


def _balances(pack: Pack) -> list[str]:
    """The obligation, and the assets and the ceiling's effect if there was any amount in them."""
    found = {held.balance for part in pack.study.note.interest_parts for held in part.held if pack.matters(held.amount)}
    return [name for name in BALANCES if name in found or name == "obligation"]


def _events_at(pack: Pack, time: float) -> str:
    """The names of the events at this time, in years from the start of the period."""
    year = pack.study.note.year
    assert year is not None
    return listing(event.name for event in year.history.events if abs(event.time - time) < 1e-6)


def _dates(pack: Pack, part: InterestPart) -> str:
    """The first and last days of a part of the period, in words."""
    year = pack.study.note.year
    assert year is not None
    days: dict[float, date] = {event.time: event.date for event in year.history.events}
    return f"{day(days[part.start] if part.start else year.start)} to {day(days.get(part.end, year.end))}"
