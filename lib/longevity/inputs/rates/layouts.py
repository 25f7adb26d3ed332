"""Rates by age, or by age and year, in the layouts that publishers use: long, wide, or tables side by side."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from longevity.errors import InputError, listing
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.rates import labels
from longevity.inputs.rates.locating import FoundTable, aged_rows, filled_down, find_table, has_figure, rows_for
from longevity.inputs.settings.schema import UNITS, RatesSpec, TableSpec
from longevity.inputs.tabular.addresses import cells_in
from longevity.inputs.tabular.numbers import has_percent, parse_numbers, partly_formatted, read_numbers
from longevity.inputs.tabular.phrases import rate_unit, without_names
from longevity.inputs.tabular.sheets import Sheet, letter, plain

_SURVIVORS = ("survivors", "years lived")  # a table's only column of figures may be lx, written Lx
_SAMPLE = 20


@dataclass(frozen=True)
class Rates:
    """The figures read from a table or scale, and what its file says about them.

    `grid` has a row for each age and a column for each year. A table with no years has one column, labelled 0.

    unit: what to divide by, if `unit`, the cells or the column's own header settle it.
    title_unit: the unit in a title or an upper header, which may be about other columns.
    births: whether the years are years of birth.
    """

    grid: pd.DataFrame
    unit: int | None
    header_unit: int | None = None
    title_unit: int | None = None
    measure: str | None = None
    sex: str | None = None
    births: bool = False
    label: str = ""
    title: str = ""
    age_label: str = ""
    cells: str = ""  # their address, if they came from a sheet


def unit_of(sheet: Sheet, columns: Sequence[int], heading: str, spec: RatesSpec) -> int | None:
    """What to divide the rates by, if `unit` or the header says. Cells with a % sign are already fractions."""
    signs = np.concatenate([has_percent(sheet, column)[sheet.filled(column)] for column in columns])
    if signs.any():
        fractions = spec.unit in (None, "fraction") and not _unit_shown(heading) and partly_formatted(sheet, columns)
        if not (signs.all() or fractions) or spec.unit not in (None, "percent", "fraction"):
            raise InputError.at(
                Kind.AMBIGUOUS,
                sheet.label,
                "only some of the rates have % signs, or `unit` is not percent. Write all the rates one way, and check "
                "`unit`.",
            )
        return 1
    if spec.unit:
        return UNITS[spec.unit]
    return _unit_shown(heading)


def _unit_shown(heading: str) -> int | None:
    if multiple := re.search(r"\b(1,?000|10,?000|100,?000)\s*[*×·x]?\s*q", heading, re.IGNORECASE):
        return int(multiple[1].replace(",", ""))
    if unit := rate_unit(heading):
        return unit
    return 1000 if re.search(r"\b1,?000(?![,\d])", heading) else None


def read_rates(sheet: Sheet, spec: TableSpec, sex: str, scale: bool) -> Rates:
    """Finds the rates for one sex from the sheet's own headers. `scale` is true for an improvement scale."""
    found = find_table(sheet, spec)
    body, said_sex = rows_for(found, sex, spec)
    found = replace(found, body=body)
    stacks, title = found.heading.stacks, found.heading.title
    year_column = None if found.years else _year_column(found, spec)
    columns = _year_columns(found, spec, sex) if found.years else _value_columns(found, year_column, spec, sex, scale)
    chosen = [value for values in (spec.where or {}).values() for value in values]
    own = " ".join([*(() if found.years else stacks[columns[0]][-1:]), *chosen])
    corner = stacks[found.ages[0]] if found.years else ()
    measure = _measure(found, columns[0], chosen, title)
    survivors = spec.measure == "survivors" or (not spec.measure and not scale and measure in _SURVIVORS)
    said_unit = rate_unit(" ".join([*stacks[columns[0]], *corner])) or rate_unit(title)
    large = survivors or (UNITS.get(spec.unit or "") or _unit_shown(own) or 1) > 1000

    blocks: dict[int, list[int]] = {}
    for column in columns:
        blocks.setdefault(found.age_column(column), []).append(column)
    parts = []
    for age_column, places in blocks.items():
        rows, ages = aged_rows(body, age_column, places)
        rows.check_width([" ".join(stack) for stack in stacks] if found.header else ["any"] * len(stacks))
        for place in places:
            years = found.years.get(place, 0) if year_column is None else _years(rows, year_column)
            values = _figures(rows, place, large, (said_unit or 1) > 1000 and not spec.unit)
            parts.append(pd.DataFrame({"age": ages, "year": years, "value": values, "row": rows.numbers}))
    cells = pd.concat(parts)
    used = body.where(np.isin(body.numbers, cells["row"]))
    if cells.duplicated(["age", "year"]).any():
        raise _repeated(found, used, cells, [*found.ages, *columns, year_column])
    grid = cells.pivot(index="age", columns="year", values="value").rename_axis(index=None, columns=None)

    return Rates(
        grid,
        unit=1 if survivors else unit_of(used.where(has_figure(used, columns)), columns, own, spec),
        header_unit=None if survivors else _unit_shown(own),
        title_unit=None if survivors else said_unit,
        measure="survivors" if survivors else measure,
        sex=labels.sexes_of(stacks)[columns[0]] or said_sex,
        births=_holds_births(found, year_column, columns[0]),
        label=found.heading.label(columns[0]),
        title=title,
        age_label=found.heading.label(found.ages[0]),
        cells=cells_in(used, columns),
    )


def _measure(found: FoundTable, column: int, chosen: Sequence[str] = (), title: str = "") -> str | None:
    """What a column's header or the title says that it holds.

    "Survivors" can also mean widows and widowers, so it stands for numbers alive only if the figures look like them.
    """
    measure = own = labels.measure_named([*chosen, *found.heading.stacks[column]])
    if measure is None and labels.measure_named([without_names(title)]) == "survivors":
        measure = "survivors"
    if measure == "survivors":
        values = parse_numbers(found.body, column, small=True)
        values = values[~np.isnan(values)]
        if len(values) > 1 and (values[0] < 1 or (values[0] < values[-1] and measure != own)):
            return None
    return measure


def _figures(rows: Sheet, column: int, large: bool, perhaps_large: bool) -> np.ndarray:
    """A column's rates. A comma or point can separate thousands only if the rates can be that large."""
    if perhaps_large and not large:
        large = np.nanmax(parse_numbers(rows, column, small=True), initial=0) > 1
    return read_numbers(rows, column, "a rate", small=not large)


def _holds_births(found: FoundTable, year_column: int | None, column: int) -> bool:
    """Whether the table's years are said to be years of birth."""
    stacks, title = found.heading.stacks, found.heading.title
    if year_column is None:
        names = [" ".join(stacks[found.ages[0]]), " ".join(stacks[column][:-1])]
    else:  # the upper half of its header may be alone in its row, and so end the title
        upper = [line for line in title.splitlines()[-1:] if len(line.split()) < 4]
        names = [" ".join(stacks[year_column]), " ".join([*upper, *stacks[year_column]])]
    if any(map(labels.names_births, names)):
        return True
    return bool(labels.BIRTH.search(title)) and not re.search("calendar|kalender", " ".join([title, *names]), re.I)


def _year_column(found: FoundTable, spec: TableSpec) -> int | None:
    if spec.year_column:
        return found.columns_named(spec.year_column, "year_column")[0]
    for place, stack in enumerate(found.heading.stacks):
        if place not in found.ages and any(map(labels.is_year_header, (*stack, " ".join(stack)))):
            first = found.body.columns[place][:_SAMPLE].to_pylist()
            if any(map(labels.year_in, first)):
                return place
    return None


def _years(rows: Sheet, column: int) -> np.ndarray:
    texts = filled_down(rows, column)
    known = {text: labels.year_in(text) or (int(text) if re.fullmatch(r"17\d\d", text) else 0) for text in set(texts)}
    years = np.array([known[text] for text in texts], int)
    bad = years == 0
    rows.refuse(Kind.INVALID, bad, f"the year must be a calendar year, not {rows.examples(column, bad)}.")
    return years


def _year_columns(found: FoundTable, spec: TableSpec, sex: str) -> list[int]:
    """The columns of a table with years across. Of several side by side, `column` or the sex chooses one."""
    places, sexes = list(found.years), labels.sexes_of(found.heading.stacks)
    if spec.column and len(set(found.years.values())) < len(places):
        places = [place for place in found.columns_named(spec.column, "column") if place in places] or places
    places = [place for place in places if sexes[place] == sex] or places
    headings = dict.fromkeys(" ".join(found.heading.stacks[place][:-1]) for place in places)
    if len(headings) > 1 and len({found.years[place] for place in places}) < len(places):
        raise InputError.that(
            Kind.AMBIGUOUS,
            found.body.label,
            f"has several tables side by side. Set `column` to {listing(map(repr, headings), 20, 'or')}.",
        )
    return places


def _value_columns(found: FoundTable, year_column: int | None, spec: TableSpec, sex: str, scale: bool) -> list[int]:
    """The column of rates, or one in each block if the table goes on in blocks side by side."""
    heading, body = found.heading, found.body
    sexes = labels.sexes_of(heading.stacks)
    measures = [_measure(found, place) for place in range(len(heading.stacks))]
    figures = [
        place
        for place, stack in enumerate(heading.stacks)
        if place not in (*found.ages, year_column)
        and (stack or not found.header)
        and not (stack and (labels.is_sex_header(stack[-1]) or labels.is_year_header(stack[-1])))
        and body.has_digits(place)
    ]
    rivals: list[int] = []
    if spec.column:
        options = [place for place in heading.find(spec.column) if body.has_digits(place) and place not in found.ages]
        options = [place for place in options if sexes[place] == sex] or options
    else:
        options = [p for p in figures if sexes[p] == sex] or [p for p in figures if sexes[p] is None]
        unnamed = [p for p in options if measures[p] is None or (measures[p] == "rate" and not scale)]
        if scale:
            options = [p for p in options if measures[p] == "improvement"] or options
        else:
            options = [p for p in options if sexes[p] or plain(heading.label(p)) != "m"]
            ranks: tuple[str | None, ...] = (spec.measure,) if spec.measure in ("survivors", "m") else ()
            ranks += ("q", "rate", None, "survivors", "m", "years lived", "improvement")
            ranked = ([p for p in options if measures[p] == measure] for measure in ranks)
            options = next(filter(None, ranked), [])
            options = [p for p in options if measures[p] != "years lived" or len(figures) == 1]
        rivals = [p for p in unnamed if options and p not in options and _alike(found, p, options[0])]
        if rivals and measures[options[0]] == "rate":  # a word such as "mortality" does not tell two tables apart
            options = sorted(options + rivals)
    in_blocks = len({found.age_column(place) for place in options}) == len(options)
    if in_blocks and len({heading.stacks[place][-1:] for place in options}) == 1:
        firsts = {body.columns[found.age_column(place)][0].as_py() for place in options}
        if len(firsts) == len(options):
            if rivals and body.log:
                body.log.warnings.append(_passed_over(found, options[0], rivals))
            return options
    names = [_name(found, place) for place in options or figures]
    raise InputError.at(
        Kind.WHICH_SEX,
        body.label,
        f"it is not clear which column has the {sex} {'improvements' if scale else 'rates q'}. "
        f"Set `column` to {listing(names, 20, 'or') or 'its header'}."
        + (f" For example, write `column: {_quoted(_column_key(found, options[0]))}`." if options else ""),
    )


def _alike(found: FoundTable, column: int, other: int) -> bool:
    """Whether two columns could be versions of the same rates: at most ages, one is within three times the other."""
    first, second = (parse_numbers(found.body, place, small=True) for place in (column, other))
    both = (first > 0) & (second > 0)
    return bool(both.any() and np.mean(np.abs(np.log(first[both] / second[both])) < np.log(3)) >= 0.8)


def _passed_over(found: FoundTable, column: int, rivals: Sequence[int]) -> Finding:
    return Finding(
        Kind.ASSUMED,
        found.body.label,
        f"the rates are taken from {_name(found, column)}, not from {listing(_name(found, p) for p in rivals)}. "
        f"{ADVICE}Set `column: {_quoted(_column_key(found, column))}` to confirm this, or name another.",
    )


def _column_key(found: FoundTable, place: int) -> str:
    """What a key can say to mean this column and no other."""
    label = found.heading.label(place)
    return label if label and found.heading.find(label) == [place] else letter(place)


def _name(found: FoundTable, place: int) -> str:
    key, label = _column_key(found, place), found.heading.label(place)
    return repr(key) + (f" (headed {label})" if label and label != key else "")


def _repeated(found: FoundTable, used: Sheet, cells: pd.DataFrame, taken: Sequence[int | None]) -> InputError:
    """The error for rows that repeat an age. It says how to choose among the tables that the file holds."""
    twice = cells[cells.duplicated(["age", "year"])]
    rows, problem = used.rows(np.isin(used.numbers, twice["row"])), "this age is given twice."
    keys, choices, others = cells[["age", "year"]].copy(), [], []
    at = np.searchsorted(used.numbers, cells["row"])
    spare = [place for place in range(len(used.columns)) if place not in taken]
    for place in sorted(spare, key=lambda place: has_figure(used, [place]).all()):
        texts = np.array(used.columns[place].to_pylist(), object)[at]
        held = list(dict.fromkeys(texts))
        repeats = keys.duplicated().sum()
        if len(held) > len(cells) / 2 or keys.assign(more=texts).duplicated().sum() == repeats:
            continue
        keys[place] = texts
        name = found.header[-1][place] if found.header and found.header[-1][place] else letter(place)
        example = next((text for text in held if labels.measure_named([text]) == "q"), held[0])
        choices.append(f"{_quoted(name)}: {_quoted(example)}")
        others.append(f"'{name}' has {listing(map(repr, held), 12)}")
    if choices and not keys.duplicated().any():
        words = f"{problem} Choose one table's rows, as in `where: {{{', '.join(choices)}}}`; {'; '.join(others)}."
        return InputError.at(Kind.AMBIGUOUS, rows, words)
    last = used.numbers[used.numbers < twice["row"].min()].max(initial=used.numbers[0])
    return InputError.at(
        Kind.AMBIGUOUS,
        rows,
        f"{problem} Keep one row for each age (and year) or, if the file has several tables, choose one's rows, as in "
        f"`rows: {used.numbers[0]}-{last}`.",
    )


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"\w[\w ]*", text) else json.dumps(text, ensure_ascii=False)
