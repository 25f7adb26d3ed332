"""A file of past yearly rates, such as those by which deferred pensions were revalued."""

from longevity.errors import InputError, listing
from longevity.findings import Kind
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.numbers import has_percent, read_numbers
from longevity.inputs.tabular.sheets import Sheet, plain

LAYOUT = "Give a column headed year, and one with the rise in each calendar year, such as 2.5%."


def read_history(sheet: Sheet, column: str | None) -> dict[int, float]:
    """The rate for each calendar year. `column` chooses among several."""
    header = next((place for place, row in enumerate(sheet.head) if "year" in map(plain, row)), None)
    if header is None or header == len(sheet) - 1:
        raise InputError.that(Kind.LAYOUT, sheet.label, f"has no rates by year. {LAYOUT}")
    names, body = sheet.head[header], sheet.below(header)
    body.check_width(names)
    year_place = [plain(name) for name in names].index("year")
    others = [place for place in range(len(names)) if place != year_place and body.has_digits(place)]
    if not others:
        raise InputError.that(Kind.LAYOUT, sheet.label, f"has no column of rates. {LAYOUT}")
    chosen = [place for place in others if column is None or plain(names[place]) == plain(column)]
    if len(chosen) != 1:
        options = listing((f"'{names[place]}'" for place in others), last="or")
        raise InputError.at(Kind.AMBIGUOUS, sheet.label, f"set `column` to the one that holds the rates: {options}.")
    [place] = chosen
    check_cells(body, [year_place, place])

    years = read_numbers(body, year_place, "year")
    rates = read_numbers(body, place, names[place], small=True)
    if "%" in names[place] or "percent" in plain(names[place]):
        rates[~has_percent(body, place)] /= 100
    if (wrong := ~((years >= 1700) & (years <= 2300) & (years % 1 == 0))).any():
        raise InputError.at(
            Kind.INVALID, body.rows(wrong), f"{body.examples(year_place, wrong)} is not a year. {LAYOUT}"
        )
    if (repeated := (years[:, None] == years).sum(axis=1) > 1).any():
        raise InputError.at(Kind.INVALID, body.rows(repeated), "a year is given more than once. Keep one row for each.")
    if (wrong := ~((rates >= -0.2) & ((rates <= 0.3) | has_percent(body, place)))).any():
        raise InputError.at(
            Kind.INVALID,
            body.rows(wrong),
            f"{body.examples(place, wrong)} is not a yearly rise. Write it as 2.5% or 0.025, or put % in the heading.",
        )
    return dict(zip(years.astype(int).tolist(), rates.tolist(), strict=True))
