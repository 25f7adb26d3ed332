"""`GroupPack`: the sections of a group's pack, and the tables and chart that its template places."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from longevity.errors import InputError, listing, suggestion
from longevity.findings import Kind
from longevity.group.plans import Figures
from longevity.group.study import GroupStudy
from longevity.report.blocks import Section
from longevity.report.charts import Chart
from longevity.report.covers import cover_page
from longevity.report.formats import STATUS_NAMES, Cell, Money, day, number, percent, yearly_rate
from longevity.report.markdown import from_markdown
from longevity.report.points import for_reader
from longevity.report.scheme_charts import le01_by_plan_chart
from longevity.report.sections import accounts, obligation
from longevity.report.sums import Sum
from longevity.report.wording import UncaptionedTable, own_templates, worded
from longevity.scheme.prior import figure_in

SECTIONS = (
    "summary", "position", "movements", "assumptions", "sensitivities", "risk", "narrative", "method", "comparatives",
    "checklist",
)  # fmt: skip
MOST_COLUMNS = 5  # of plans or regions, beside the totals. A table with more is continued in another

_FIRST_LINES = {"restated": "Change to the opening figures", "joined": "Plans that joined the group"}
_LAST_LINES = {"not_analysed": "Not analysed", "exchange": "Exchange differences", "left": "Plans that left the group"}


def _with_group_lines(lines: dict[str, str]) -> dict[str, str]:
    """A plan's reconciliation, with the lines that only a group has."""
    flows = {name: words for name, words in lines.items() if name not in ("opening", "closing")}
    return {"opening": lines["opening"], **_FIRST_LINES, **flows, **_LAST_LINES, "closing": lines["closing"]}


# Each statement's place in the results, and its lines.
STATEMENTS = {
    "obligation": (["reconciliation"], _with_group_lines(obligation.LINES)),
    "assets": (["accounts", "assets"], _with_group_lines(accounts.ASSETS)),
    "ceiling": (["accounts", "ceiling"], _with_group_lines(accounts.CEILING)),
    "net_liability": (["accounts", "net_liability"], _with_group_lines(accounts.NET)),
    "profit_or_loss": (["accounts", "profit_or_loss"], accounts.PROFIT_OR_LOSS),
    "other_comprehensive_income": (["accounts", "other_comprehensive_income"], accounts.OTHER),
    "next_year": (["accounts", "next_year"], accounts.NEXT_YEAR),
}
ASSUMPTIONS = {
    "discount_rate": "Discount rate",
    "inflation": "Inflation",
    "salary_growth": "Salary growth",
    "duration": "Duration, in years",
}
STRESSED = ASSUMPTIONS | {"improvement": "Mortality improvement", "life_expectancy": "Life expectancy"}
MEASURES = {"table_update": "Updating the table", "run_off": "Over the whole run-off", "one_year": "Over one year"}

Row = Callable[[Figures], float | None]  # takes one amount from a plan's or a group's figures


def at(figures: Any, *keys: str) -> Any:
    """The figure at this path of keys, or None if it is not there."""
    return figure_in(figures, keys)


def _line(keys: Sequence[str], name: str, sign: int = 1) -> Row:
    """The row for one line of a statement. A missing line is nil, but if the statement is missing it is not known."""
    return lambda figures: None if at(figures, *keys) is None else sign * at(figures, *keys).get(name, 0.0)


class GroupPack:
    """A group's report. `templates` is a folder whose sections/group.md.j2 holds any wording of your own."""

    def __init__(self, group: GroupStudy, templates: str | Path | None = None) -> None:
        self.group, self.templates, self.results = group, own_templates(templates), group.results()
        size, units = self.results["liability"]["total"], group.settings.report.units
        self.money = Money.suited(group.currency, size, units)
        self.le01_money = Money.suited(group.currency, self.results["le01"]["total"])

    def cover(self) -> Section:
        """The report's cover."""
        return self._section("cover")

    def section(self, name: str) -> Section:
        """One section, by its name. It is empty if the group has nothing to show in it."""
        if name not in SECTIONS:
            problem = f"There is no section '{name}'. {suggestion(name, SECTIONS)}"
            raise InputError.sentence(Kind.INVALID, "`section`", problem)
        return self._section(name)

    def _section(self, name: str) -> Section:
        group = self.group
        names = {
            "section": name,
            "group": group,
            "settings": group.settings,
            "results": self.results,
            "before": partial(at, group.prior),
            "tables": GroupTables(self, self.results, group.prior),
            "last_year": group.prior and GroupTables(self, group.prior, None),
            "cover": partial(cover_page, group.settings.report, group.logo, group.end),
            "supplied": lambda key: Section(from_markdown(group.narrative[key], f"narrative.{key}", least_level=3)),
        }
        filters = {"money": self.money.quote, "le01": self.le01_money.quote, "for_reader": for_reader}
        return Section(worded("group", names, self.templates, filters))

    def __repr__(self) -> str:
        return f"<GroupPack: {self.group.settings.group.name} at {self.group.end}>"


class GroupTables:
    """The tables of one year's `results`, each beside the totals of the year `before` if there are any."""

    def __init__(self, pack: GroupPack, results: Figures, before: Figures | None) -> None:
        self.results, self.before, self.money, self.le01_money = results, before, pack.money, pack.le01_money
        self.colour = pack.group.settings.report.colour
        self.years = [results, before] if before else [results]
        self.plans: dict[str, Figures] = results["plans"]
        self.current = {name: plan for name, plan in self.plans.items() if not plan["left"]}

    def lacking(self, what: str) -> list[str]:
        """The plans whose folders do not have this part of the note."""
        return [name for name, plan in self.plans.items() if what in plan["lacks"]]

    def _year(self, results: Figures) -> str:
        when = date.fromisoformat(results["valuation_date"])
        in_one_year = self.before and self.before["valuation_date"][:4] == self.results["valuation_date"][:4]
        return day(when) if in_one_year else str(when.year)

    def _across(self, labels: list[str], columns: list[tuple[str, list[Cell]]], totals: int, sums: list[Sum]) -> Any:
        """Tables with these columns, of which the last `totals` are the group's. A wide one is split."""
        own, count = columns[: len(columns) - totals], len(columns) - totals
        pages = -(-count // MOST_COLUMNS)
        parts = [own[page * count // pages : (page + 1) * count // pages] for page in range(pages)]
        parts[-1] += columns[count:]
        tables = []
        for part in parts:
            rows = list(zip(labels, *(cells for _, cells in part), strict=True))
            tables.append(UncaptionedTable(["", *(title for title, _ in part)], rows, sums))
        return tables

    def _by_region(
        self, rows: Mapping[str, Row], plans: Mapping[str, Figures], ends_in_total: bool = True
    ) -> list[UncaptionedTable]:
        """A column of amounts for each plan or region, their total, and last year's."""
        regions: dict[str, list[Figures]] = {}
        for plan in plans.values():
            regions.setdefault(plan["region"], []).append(plan)
        members = [*regions.items(), *((f"Total\n{self._year(year)}", [year]) for year in self.years)]

        def amount(row: Row, parts: list[Figures]) -> float | None:
            known = [value for value in map(row, parts) if value is not None]
            return sum(known) if known else None

        amounts = {label: [amount(row, parts) for _, parts in members] for label, row in rows.items()}
        first, *_, last = [*amounts, ""] if len(amounts) == 1 else amounts
        kept = {label: line for label, line in amounts.items() if any(line) or label in (first, last)}
        columns = [
            (f"{title}\n{self.money.unit}", [self.money(line[place]) for line in kept.values()])
            for place, (title, _) in enumerate(members)
        ]
        sums = [Sum()] if ends_in_total else []
        if 1 < len(regions) <= MOST_COLUMNS:
            sums.append(Sum(len(regions) + 1, range(1, len(regions) + 1), across=True))
        return self._across(list(kept), columns, len(self.years), sums)

    def _keys(self, *keys: str) -> list[str]:
        """The names under these keys, in either year."""
        return list((at(self.results, *keys) or {}) | (at(self.before, *keys) or {}))

    # The balance sheet and the movements

    def statement(self, name: str) -> list[UncaptionedTable]:
        keys, lines = STATEMENTS[name]
        plans = self.current if name == "next_year" else self.plans
        return self._by_region({words: _line(keys, line) for line, words in lines.items()}, plans)

    def has(self, name: str) -> bool:
        """Whether the statement has any amount, in either year."""
        statements = [at(year, *STATEMENTS[name][0]) or {} for year in self.years]
        return bool(statements[0]) and any(amount for lines in statements for amount in lines.values())

    def position(self) -> list[UncaptionedTable]:
        names = {"net" if name == "net_liability" else name: words for name, words in accounts.POSITION.items()}
        rows = {words: _line(["position"], name, -1 if name == "assets" else 1) for name, words in names.items()}
        return self._by_region(rows, self.current)

    def balance_sheet(self) -> list[UncaptionedTable]:
        """The deficits and the surpluses, each before any net settlement. The totals have the offset added back."""

        def gross(side: str) -> Row:
            return lambda figures: figures["position"][side] + figures["position"].get("offset", 0.0)

        rows = {
            "Deficits, shown as a liability": gross("net_liability"),
            "Surpluses, shown as an asset": gross("net_asset"),
        }
        return self._by_region(rows, self.current, ends_in_total=False)

    def by_status(self) -> list[UncaptionedTable]:
        rows = {STATUS_NAMES[status]: _line(["liability", "by_status"], status) for status in list(STATUS_NAMES)[:-1]}
        return self._by_region(rows | {"Total": _line(["liability"], "total")}, self.current)

    def asset_classes(self) -> list[UncaptionedTable]:
        keys = ["accounts", "asset_classes"]
        rows = {name: _line(keys, name) for name in self._keys(*keys)}
        return self._by_region(rows | {"Total assets": _line(["position"], "assets")}, self.current)

    def contributions(self) -> list[UncaptionedTable]:
        rows = {"Employer's expected contributions": lambda figures: figures.get("expected_contributions")}
        return self._by_region(rows, self.current, ends_in_total=False)

    # Assumptions, sensitivities and maturity

    def assumptions(self) -> list[UncaptionedTable]:
        names = sorted(self._keys("assumptions"), key=lambda name: name not in ASSUMPTIONS)

        def cells(figures: Figures, *keys: str) -> list[Cell]:
            values = {name: at(figures, "assumptions", name, *keys) for name in names}
            return [
                yearly_rate(value) if name in obligation.RATES else number(value, 1) for name, value in values.items()
            ]

        columns = [(name, cells(plan)) for name, plan in self.current.items()]
        columns += [(f"Average\n{self._year(year)}", cells(year, "average")) for year in self.years]
        lives = {name: name.replace("female", "women").replace("male", "men") for name in names}
        labels = [ASSUMPTIONS.get(name) or f"Life expectancy of {lives[name]}" for name in names]
        return self._across(labels, columns, len(self.years), [])

    def unlike(self, key: str) -> dict[str, dict[str, list[str]]]:
        """The `sensitivities` or `var` measures that differ in size or kind between plans, and who used each."""
        found: dict[str, dict[str, list[str]]] = {}
        for plan, figures in self.current.items():
            for name, kinds in figures[key].items():
                found.setdefault(name, {}).setdefault(next(iter(kinds)), []).append(plan)
        return {(STRESSED | MEASURES)[name]: kinds for name, kinds in found.items() if len(kinds) > 1}

    def sensitivities(self) -> list[UncaptionedTable]:
        """The sensitivities. A plan has a dash if it does not use the assumption, or n/a if its change differed."""

        def effect(name: str, change: str, way: str) -> Row:
            return lambda figures: (
                at(figures, "sensitivities", name, change, way) if name in figures["sensitivities"] else 0.0
            )

        rows, unlike = {}, self.unlike("sensitivities")
        for name in (name for name in STRESSED if name in self._keys("sensitivities")):
            for change in self._keys("sensitivities", name):
                only = at(unlike, STRESSED[name], change)
                for way in ("up", "down"):
                    words = f"{STRESSED[name]} {way} {change}" + (f" ({listing(only, 3)} only)" if only else "")
                    rows[words] = effect(name, change, way)
        return self._by_region(rows, self.current, ends_in_total=False)

    def maturity(self, plan: str = "") -> list[UncaptionedTable]:
        """The group's expected payments or, if the plans' bands cannot be added, one plan's."""

        def payments(*bands: str) -> Row:
            def paid(figures: Figures) -> float | None:
                given = figures["maturity"]
                return sum(given[band]["cash_flow"] for band in bands or given if band in given) if given else None

            return paid

        bands = (self.plans[plan] if plan else self.results)["maturity"]
        rows = {_band_in_words(band): payments(band) for band in bands} | {"Total": payments()}
        if plan:
            amounts = [self.money(row(self.plans[plan])) for row in rows.values()]
            return self._across(list(rows), [(f"{plan}\n{self.money.unit}", amounts)], 0, [Sum()])
        later = [band for band in at(self.before, "maturity") or {} if band not in bands]
        rows = {_band_in_words(band): payments(band) for band in [*bands, *later]} | {"Total": payments()}
        return self._by_region(rows, self.current)

    # Longevity risk

    def le01(self) -> UncaptionedTable:
        small, whole = self.le01_money, self.results["le01"]["total"]
        lines = [*self.current.items(), *((f"Group, {self._year(year)}", year) for year in self.years)]
        rows = []
        for name, figures in lines:
            le01, hedged = figures["le01"]["total"], figures["hedged_le01"]
            share = percent(le01 / whole if whole and figures is not self.before else None, 0)
            ratio = percent(hedged / le01 if le01 else None)
            rows.append([name, small(le01), share, small(hedged), ratio, small(at(figures, "pv01", "total"))])
        titles = [f"LE01\n{small.unit}", "Share of\nLE01", f"LE01 hedged\n{small.unit}", "Hedge\nratio"]
        return UncaptionedTable(["", *titles, f"PV01\n{small.unit}"], rows, [Sum(len(self.current), skip=[4])])

    def le01_chart(self) -> Chart:
        amounts = {name: (plan["le01"]["total"], plan["hedged_le01"]) for name, plan in self.current.items()}
        frame = pd.DataFrame.from_dict(amounts, "index", columns=["le01", "hedged"])
        return le01_by_plan_chart(frame.sort_values("le01", ascending=False), self.le01_money, self.colour)

    def var(self) -> UncaptionedTable:
        """Each plan's VaRs. A measure has a total only if every plan shown has it at one level and horizon."""
        modelled = {name: plan for name, plan in self.current.items() if plan["var"]}
        sums = self.results["var_if_populations_move_together"]
        kinds = [(name, terms) for name in MEASURES for terms in sums.get(name, {})]
        rows = []
        for plan, figures in modelled.items():
            label = f"{plan} (not reliable)" if figures["var_is_implausible"] else plan
            rows.append([label, *(self.money(at(figures, "var", *kind)) for kind in kinds)])
        totals = []
        if len(modelled) > 1:
            shared = [kind for kind in kinds if all(at(plan, "var", *kind) is not None for plan in modelled.values())]
            cells = [self.money(at(sums, *kind) if kind in shared else None) for kind in kinds]
            rows.append(["Total, if all the populations move together", *cells])
            totals.append(Sum())
        header = ["", *(f"{MEASURES[name]}\n{terms}\n{self.money.unit}" for name, terms in kinds)]
        return UncaptionedTable(header, rows, totals)

    # Sources

    def exchange_rates(self) -> UncaptionedTable:
        rows = []
        for name, plan in self.plans.items():
            if plan["exchange_rates"] and plan["currency"] != self.results["group"]["currency"]:
                rates = plan["exchange_rates"].values()
                cells = [Cell("n/a") if rate is None else Cell(f"{rate:.8g}", rate, "General") for rate in rates]
                rows.append([name, plan["currency"], *cells])
        return UncaptionedTable(["Plan", "Currency", "Opening", "Average", "Closing"], rows)


def _band_in_words(band: str) -> str:
    first, _, last = band.partition("-")
    if not last:
        return f"From year {first}"
    return f"Year {first}" if first == last else f"Years {first} to {last}"
