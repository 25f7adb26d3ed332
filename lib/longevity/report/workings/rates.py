"""The formulas for discounting and for growth. They repeat those of `Curve` and `Growth`."""

from longevity.core.valuation.assumptions import FinancialAssumptions
from longevity.core.valuation.benefits import INFLATION, Growth
from longevity.core.valuation.curves import Curve
from longevity.report.workings.spreadsheet import (
    BLUE,
    FACTOR,
    PERCENT,
    PLAIN,
    Formula,
    InputCells,
    SheetRow,
    TableSheet,
    formula,
)

FINANCIAL = "Financial assumptions"
DISCOUNT = "discount rate"


class RateFormulas:
    """Writes rates as formulas, adding the inputs that they need, and a sheet for each curve that is not flat."""

    def __init__(self, financial: FinancialAssumptions, inputs: InputCells) -> None:
        self.financial, self.inputs = financial, inputs
        self.sheets: list[TableSheet] = []
        self._curves: dict[str, dict[str, Formula]] = {}

    def discount(self, place: TableSheet | SheetRow, time: Formula, heading: str = "Discount factor") -> Formula:
        """Adds the discount factor for a time to a sheet or a row, after the spot rate if there is a curve."""
        spot = self._spot(DISCOUNT, self.financial.discount, time)
        if not self.financial.discount.is_flat:
            spot = place.add(f"{heading}: spot rate", spot, PERCENT)
        return place.add(heading, formula("1/(1+spot)^time", spot=spot, time=time))

    def growth(
        self,
        sheet: TableSheet,
        heading: str,
        rule: Growth,
        owner: tuple[str, str],
        period: tuple[Formula | int, Formula],
        past: tuple[float, float] | None = None,
    ) -> Formula:
        """The growth under a rule over a period, with any steps of the working added to the sheet.

        owner: the tranche and the name of its term, such as ("pre97", "increase"), which label the inputs.
        past: the years since a deferred member left and the index's growth in them, if the floor and cap run from then.
        """
        (tranche, term), (start, end) = owner, period

        def given(what: str, value: float) -> Formula:
            label = f"{term.capitalize()}: {what}"
            return self.inputs.cell(f"Tranche: {tranche}", label, f"{term} {what} {tranche}", value, PERCENT)

        years = end if start == 0 else formula("1")  # a period that starts later is always the year to an increase
        if not rule.linked:
            return _compounded(given("rate", rule.rate), years)
        index = self._index_growth(sheet, heading, rule, given("margin", rule.rate), start, end, years)
        bounded_for = years
        if past:
            before, label = formula(f"{past[0]:g}"), f"Growth of the index in the last {past[0]:g} years"
            so_far = self.inputs.cell(f"Tranche: {tranche}", label, f"past {past[0]:g} {tranche}", past[1], FACTOR)
            index = formula("earlier*later", earlier=so_far, later=index)
            bounded_for = formula("before+years", before=before, years=years)
        if not rule.bounded:
            return index
        index = sheet.add(f"{heading}: index", index)
        limits = {name: rate for name, rate in (("floor", rule.floor), ("cap", rule.cap)) if rate is not None}
        rates = {name: given(name, rate) for name, rate in limits.items()}
        bounds = {name: sheet.add(f"{heading}: {name}", _compounded(rate, bounded_for)) for name, rate in rates.items()}
        if self.financial.inflation_volatility:
            growth = self._expected_between(sheet, heading, index, bounds, years)
        else:
            growth = _held(index, bounds)
        if past:
            granted = _held(so_far, {name: _compounded(rate, before) for name, rate in rates.items()})
            return formula("growth/granted", growth=growth, granted=sheet.add(f"{heading}: granted so far", granted))
        return growth

    def _index_growth(
        self,
        sheet: TableSheet,
        heading: str,
        rule: Growth,
        margin: Formula,
        start: Formula | int,
        end: Formula,
        years: Formula,
    ) -> Formula:
        curve, lag = self.financial.index(rule.index)
        if curve.is_flat:
            spot = self._index_spot(rule.index, end)
            return _compounded(formula("spot+margin", spot=spot, margin=margin), years)
        levels = {}
        delay = self.inputs.cell(FINANCIAL, f"Lag of {rule.index}, in years", f"lag of {rule.index}", lag)
        for name, time in (("start", start), ("end", end)):
            lagged = formula("time-lag", time=time, lag=delay)
            spot = sheet.add(f"{heading}: spot rate to the {name}", self._index_spot(rule.index, lagged), PERCENT)
            levels[name] = formula("(1+spot+margin)^time", spot=spot, margin=margin, time=lagged)
        return formula("end/start", **levels)

    def _expected_between(
        self, sheet: TableSheet, heading: str, index: Formula, bounds: dict[str, Formula], years: Formula
    ) -> Formula:
        """The mean of a lognormal index held between its bounds, by Black's formula."""
        volatility = self.financial.inflation_volatility
        yearly = self.inputs.cell(FINANCIAL, "Volatility of inflation", "inflation_volatility", volatility, PERCENT)
        spread = sheet.add(f"{heading}: volatility", formula("MAX(v*SQRT(years),1E-12)", v=yearly, years=years))
        excess = {}
        for name, bound in bounds.items():
            black = formula("x*NORMSDIST(LN(x/k)/s+s/2)-k*NORMSDIST(LN(x/k)/s-s/2)", x=index, k=bound, s=spread)
            excess[f"over_{name}"] = sheet.add(f"{heading}: mean excess over the {name}", black)
        template = ("floor+over_floor" if "floor" in bounds else "index") + ("-over_cap" if "cap" in bounds else "")
        return formula(template, index=index, **bounds, **excess)

    def _index_spot(self, name: str, time: Formula) -> Formula:
        if name == INFLATION:
            return self._spot(name, self.financial.inflation, time)
        index = next(index for index in self.financial.indices if index.name == name)
        base = self._spot(f"index {name}", index.curve, time) if index.curve else self._index_spot(index.base, time)
        margin = self.inputs.cell(FINANCIAL, f"Margin of {name}", f"margin of {name}", index.margin, PERCENT)
        return formula("base+margin", base=base, margin=margin)

    def _spot(self, name: str, curve: Curve, time: Formula) -> Formula:
        if curve.is_flat:
            return self.inputs.cell(FINANCIAL, name.capitalize(), name, curve.rates[0] + curve.shift, PERCENT)
        if name not in self._curves:
            self._curves[name] = self._curve_sheet(name, curve)
        label = f"Added to every spot rate of the {name} curve"
        shift = self.inputs.cell(FINANCIAL, label, f"{name} shift", curve.shift, PERCENT)
        template = "EXP(LOOKUP(MAX(t,0),terms,forwards)+LOOKUP(MAX(t,0),terms,constants)/MAX(t,1E-6))-1+shift"
        return formula(template, t=time, shift=shift, **self._curves[name])

    def _curve_sheet(self, name: str, curve: Curve) -> dict[str, Formula]:
        assert not curve.elapsed  # only last year's assumptions are rolled forward
        note = (
            "The forward rate is constant from each term to the next. So at a time t between them, "
            "t × LN(1 + spot rate) = constant + forward rate × t. "
            f"Beyond the last term, the last {curve.extrapolation} rate continues."
        )
        tab = {DISCOUNT: "Discount_curve", INFLATION: "Inflation_curve"}.get(name, f"Curve_{len(self.sheets) + 1}")
        sheet = TableSheet(tab, f"The {name} curve", note, len(curve.terms) + 1)
        self.sheets.append(sheet)
        terms = [sheet.put(row, "Term", term, PLAIN) for row, term in enumerate((0, *curve.terms))]
        logs = []
        for row, rate in enumerate((0, *curve.rates)):
            spot = sheet.put(row, "Spot rate", rate, PERCENT, font_color=BLUE, italic=False) if row else 0
            logs.append(formula("term*LN(1+spot)", term=terms[row], spot=spot))
        logs = [sheet.put(row, "Log of growth", log) for row, log in enumerate(logs)]
        for row in range(sheet.rows):
            first, last = row, row + 1
            if last == sheet.rows:
                first, last = (row - 1 if curve.extrapolation == "forward" else 0), row
            slope = formula("(b-a)/(t-s)", a=logs[first], b=logs[last], s=terms[first], t=terms[last])
            forward = sheet.put(row, "Forward rate, continuous", slope, PERCENT)
            sheet.put(row, "Constant", formula("log-f*t", log=logs[row], f=forward, t=terms[row]))
        headings = {"terms": "Term", "forwards": "Forward rate, continuous", "constants": "Constant"}
        return {name: sheet.column(heading).whole for name, heading in headings.items()}


def _compounded(rate: Formula, years: Formula) -> Formula:
    return formula("1+rate" if years.text == "1" else "(1+rate)^years", rate=rate, years=years)


def _held(growth: Formula, bounds: dict[str, Formula]) -> Formula:
    template = "MAX(growth,floor)" if "floor" in bounds else "growth"
    return formula(f"MIN({template},cap)" if "cap" in bounds else template, growth=growth, **bounds)
