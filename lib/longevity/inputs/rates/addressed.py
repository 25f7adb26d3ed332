"""Tables and scales that are read by cell address, and the addresses to offer when a layout is not recognised."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from longevity.errors import InputError, listing
from longevity.findings import Kind, from_cells
from longevity.inputs.rates.labels import year_in
from longevity.inputs.rates.layouts import Rates, unit_of
from longevity.inputs.rates.locating import is_figure
from longevity.inputs.settings.schema import UNITS, TableSpec
from longevity.inputs.tabular.addresses import CellRange, block_at, check_count, labels_at, preview
from longevity.inputs.tabular.lengths import age_in, length_in
from longevity.inputs.tabular.sheets import HEAD, Sheet

_MOST_OFFERS = 8


def read_addressed(sheet: Sheet, spec: TableSpec) -> Rates:
    """The rates in the cells that `values` names. No other cell has any say in what they mean."""
    blocks = [block_at(sheet, cells) for cells in spec.values or ()]
    survivors = spec.measure == "survivors"
    large = survivors or UNITS[spec.unit or "fraction"] > 1000
    grids = [block.numbers("a rate", small=not large) for block in blocks]
    ages = labels_at(sheet, spec.ages or (), "ages")
    years_key = "birth_years" if spec.birth_years else "calendar_years"
    years = labels_at(sheet, spec.birth_years or spec.calendar_years or (), years_key)

    in_lines = all(min(grid.shape) == 1 for grid in grids)
    values = np.concatenate([grid.ravel() for grid in grids])
    if not years and not in_lines:
        raise InputError.at(
            Kind.MISSING,
            sheet.label,
            "`values` has several rows and several columns. Give one column, or add `calendar_years` or `birth_years`.",
        )
    if not years:
        check_count(sheet, ages, "ages", len(values))
    elif not (in_lines and len(ages) == len(years) == len(values)):  # a long table has an age and a year for each value
        values = _ages_by_years(sheet, grids, spec, (len(ages), len(years)), years_key).ravel()
        ages, years = [age for age in ages for _ in years], years * len(ages)

    filled = np.flatnonzero(~np.isnan(values))
    cells = pd.DataFrame({"value": values[filled], "year": 0})
    cells["age"] = _whole_numbers(sheet, [ages[i] for i in filled], partial(age_in, expected=True), "ages")
    if years:
        cells["year"] = _whole_numbers(sheet, [years[i] for i in filled], _year, years_key)
    if (twice := cells.duplicated(["age", "year"])).any():
        raise InputError.at(
            Kind.AMBIGUOUS,
            sheet.label,
            f"`values` has more than one rate for age {listing(cells['age'][twice].unique())}. Give the cells of one "
            "table, with each age (and year) once.",
        )
    units = {1 if survivors else unit_of(block.rows, block.places, "", spec) for block in blocks}
    if len(units) > 1:
        raise InputError.at(
            Kind.AMBIGUOUS, sheet.label, "only some ranges in `values` have % signs. Write all the rates one way."
        )
    grid = cells.pivot(index="age", columns="year", values="value").rename_axis(index=None, columns=None)
    if not years:  # an age with no rate is kept, so that the user can be told of it
        grid = grid.reindex(sorted({*grid.index, *(age for age in map(age_in, ages) if age is not None)}))
    return Rates(grid, units.pop(), measure=spec.measure, births=bool(spec.birth_years))


def _year(text: str) -> int | None:
    """The year in a label such as 2025, 2037+ or Born 1960."""
    length = length_in(text)
    if length and length.number.is_integer() and 1700 <= length.number <= 2300:
        return int(length.number)
    return year_in(text)


def _whole_numbers(sheet: Sheet, labels: Sequence[str], read: Callable[[str], int | None], key: str) -> np.ndarray:
    known = {label: read(label) for label in dict.fromkeys(labels)}
    if bad := [repr(label[:40]) if label else "a blank" for label, number in known.items() if number is None]:
        wanted = "a single whole age" if key == "ages" else "a year"
        raise InputError.at(
            Kind.INVALID, sheet.label, f"`{key}` must give {wanted} for each rate, not {from_cells(listing(bad, 4))}."
        )
    return np.array([known[label] for label in labels], int)


def _runs_across(labels: Sequence[str] | None) -> bool | None:
    """Whether labels are in a row of cells rather than a column, or None if they do not show it."""
    cells = CellRange.parse(labels[0]) if labels else None
    return None if cells is None or cells.shape == (1, 1) else cells.shape[0] == 1


def _ages_by_years(
    sheet: Sheet, grids: list[np.ndarray], spec: TableSpec, shape: tuple[int, int], years_key: str
) -> np.ndarray:
    """The blocks joined as (age, year). Each block carries on with more ages, or else with more years.

    Ages run the way that their own cells do. If no cells show it they run down, unless only the other way fits.
    """
    ages_across, years_across = _runs_across(spec.ages), _runs_across(spec.birth_years or spec.calendar_years)
    if ages_across is None and years_across is not None:
        ages_across = not years_across
    for across in (False, True) if ages_across is None else (ages_across,):
        parts = [grid.T if across else grid for grid in grids]
        for axis in (0, 1):
            widths, length = {part.shape[1 - axis] for part in parts}, sum(part.shape[axis] for part in parts)
            if widths == {shape[1 - axis]} and length == shape[axis]:
                return np.concatenate(parts, axis)
    sizes = listing(f"{rows} rows by {columns} columns" for rows, columns in map(np.shape, grids))
    raise InputError.at(
        Kind.CONFLICT,
        sheet.label,
        f"`values` has {sizes}, but `ages` gives {shape[0]} ages and `{years_key}` gives {shape[1]} years. There "
        "must be one cell for each age in each year.",
    )


def layout_help(sheet: Sheet) -> str:
    """The end of a message that refuses a layout: a few cells, and keys that would read the rates by address."""
    numbered = dict(zip(sheet.numbers[:HEAD].tolist(), sheet.head, strict=True))
    grid = np.full((min(max(numbered), 2 * HEAD), len(sheet.columns)), "", object)
    for number, cells in numbered.items():
        if number <= len(grid):
            grid[number - 1] = cells
    cut = len(grid) < sheet.numbers[-1]
    offers = list(_offers(grid, across=False, cut=cut)) or list(_offers(grid.T, across=True, cut=False))
    if not offers:
        return (
            f"{preview(sheet)}\nAny layout can be read by address. Beside `file`, give the cells of the rates and "
            "their ages, in the form `values: C9:C58, ages: 50-99`."
        )
    lines = [
        preview(sheet),
        "To read it by address, choose from these keys, in place of any `column`, `rows` or `age_column`:",
    ]
    lines += [f"    {offer}" for offer in offers[:_MOST_OFFERS]]
    if len(offers) > _MOST_OFFERS:
        lines.append(f"    and so on, for {len(offers) - _MOST_OFFERS} more")
    return "\n".join(lines)


def _age_runs(cells: Sequence[str]) -> list[list[int]]:
    """The places of each run of three or more consecutive ages. Blank cells do not break a run."""
    runs: list[list[int]] = []
    last = None
    for place, cell in enumerate(cells):
        if not cell:
            continue
        age = age_in(cell, expected=True)
        if age is not None and last == age - 1:
            runs[-1].append(place)
        elif age is not None:
            runs.append([place])
        last = age
    return [run for run in runs if len(run) >= 3]


def _offers(grid: np.ndarray, across: bool, cut: bool) -> Iterator[str]:
    """Keys for each column of figures to the right of a run of ages.

    across: the grid is the sheet transposed. cut: the sheet goes on below the grid, so a run may be incomplete.
    """

    def address(top: int, left: int, bottom: int, right: int) -> str:
        cells = CellRange(left + 1, top, right + 1, bottom) if across else CellRange(top + 1, left, bottom + 1, right)
        return f'"{cells}"'

    runs = {column: _age_runs(grid[:, column].tolist()) for column in range(grid.shape[1])}
    for column, found in runs.items():
        end = next((other for other in range(column + 1, grid.shape[1]) if runs[other]), grid.shape[1])
        for first, *_, last in found:
            places = [place for place in range(column + 1, end) if any(map(is_figure, grid[first : last + 1, place]))]
            if not places or (cut and last == len(grid) - 1):
                continue
            ages = f"ages: {address(first, column, last, column)}"
            above = [row for row in range(max(first - 4, 0), first) if any(grid[row, places])]
            years = [_year(cell) for cell in grid[above[-1], places]] if above else []
            if len(years) > 1 and all(years) and len(set(years)) == len(years):
                left, right = places[0], places[-1]
                yield (
                    f"`values: {address(first, left, last, right)}, {ages}, calendar_years: "
                    f"{address(above[-1], left, above[-1], right)}` (or `birth_years`, if they are years of birth)"
                )
                continue
            for place in places:
                header = _header(grid[above, places[0] : place + 1])
                headed = f" (headed {from_cells(repr(header))})" if header else ""
                yield f"`values: {address(first, place, last, place)}, {ages}`{headed}"


def _header(cells: np.ndarray) -> str:
    """The words over the last of these columns. A label in an upper row, such as Males, is carried rightwards."""
    labels = [next(filter(None, reversed(row)), "") for row in cells[:-1]] + cells[-1:, -1].tolist()
    return " ".join(" ".join(label for label in labels if not is_figure(label)).split())[:60]
