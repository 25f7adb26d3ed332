"""The contents of one HMD file, or of a plain table of deaths and exposures."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from longevity.core.mortality.population import SEXES, Population
from longevity.errors import InputError
from longevity.files import InputRecord
from longevity.findings import ADVICE, Kind
from longevity.inputs.census.names import known_codes
from longevity.inputs.tabular.addresses import cells_in, input_record
from longevity.inputs.tabular.numbers import read_numbers
from longevity.inputs.tabular.sheets import Sheet, plain

NEEDED = "What is needed is period data by single year and age: Deaths_1x1.txt with Exposures_1x1.txt, in one folder."
FROM_MEMORY = "The population supplied"
_TITLES = {
    "deathrates": "rates",
    "deaths": "deaths",
    "exposure": "exposures",
    "populationsize": "sizes",
    "lifetables": "life table",
}
_WORDS = {"rates": "death rates", "sizes": "population sizes"}

# Databases that publish in HMD's format, by the initials or name in their titles.
_DATABASES = {
    r"\bJMD\b|\bIPSS\b|(?i:Japanese Mortality)": (
        "Japanese Mortality Database, National Institute of Population and Social Security Research"
    ),
    r"\bCHMD\b|\bBDLC\b|(?i:Canadian Human Mortality)": "Canadian Human Mortality Database, Université de Montréal",
    r"\bUSMDB?\b|(?i:United States Mortality)": "United States Mortality DataBase, University of California, Berkeley",
    r"\bAHMD\b|(?i:Australian Human Mortality)": "Australian Human Mortality Database",
    r"\bFHMD\b|(?i:French Human Mortality)": "French Human Mortality Database",
}
_DAY = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[ ./-]\w+[ ./-]\d{2,4}"
_RELEASED = rf"(?:last (?:modified|updated)|released?(?: date)?):?\s*({_DAY})"
_TITLE = re.compile(r"(.*?)[,\s]+(death rates|deaths|exposure|population size|life tables)", re.IGNORECASE)
_UNITS_AND_MEASURES = {
    "deaths": ("lives", "deaths"),
    "exposures": ("years lived", "central exposures"),
    "rates": ("fraction", "central death rates"),
    "sizes": ("lives", "numbers alive on 1 January"),
}


@dataclass(frozen=True, eq=False)
class HmdTable:
    """The contents of one HMD file. `kind` is deaths, exposures, rates or sizes, and `name` is the country."""

    label: str
    kind: str
    name: str
    released: str
    cells: Mapping[str, pd.DataFrame]  # by sex: ages by years
    record: InputRecord
    database: str = ""  # if the title names one other than HMD


def kind_titled(sheet: Sheet) -> str | None:
    """The kind of HMD table that the sheet's title names, if any."""
    found = _TITLE.match(" ".join(filter(None, sheet.head[0])))
    return _TITLES[plain(found[2])] if found else None


def _credit(title: str) -> tuple[str, str]:
    """The release date, and the source if it is not HMD."""
    released = re.search(_RELEASED, title, re.IGNORECASE)
    known = [name for pattern, name in _DATABASES.items() if re.search(pattern, title)]
    named = re.findall(r"(?:\b[A-Z][\w.'-]* ){1,5}Data ?[Bb]ase\b", title)
    stated = re.findall(r"Source:\s*(.+?)\s*(?:[,;]|Last modified|$)", title)
    initials = re.findall(r"\b[A-Z]{1,4}MDB?\b", title)
    source = next(iter(known + named + stated + initials), "")
    is_hmd = re.match(r"(?:the )?(?:hmd|human mortality)", source, re.IGNORECASE)
    return released[1] if released else "", "" if is_hmd else source


def read_hmd_table(sheet: Sheet, kind: str) -> HmdTable:
    """Reads one HMD file, which is expected to be of this kind."""
    title, columns, body = _parts(sheet)
    found = _TITLE.match(title)
    if found and (actual := _TITLES[plain(found[2])]) != kind:
        raise InputError.that(
            Kind.CONFLICT,
            sheet.label,
            f"is named as {_WORDS.get(kind, kind)}, but its title says that it holds "
            f"{_WORDS.get(actual, actual)}. The files look swapped or renamed. {NEEDED}",
        )
    sexes = {known_codes("sex").get(name): place for name, place in columns.items()}
    values = {sex: _counts(body, sexes[sex], sex, small=kind == "rates") for sex in SEXES if sex in sexes}
    if not values:
        raise InputError.that(Kind.LAYOUT, sheet.label, f"has no Female or Male column. {NEEDED}")
    frame = _keys(body, columns).assign(**values)
    if "cohort" in columns:  # Lexis triangles: the two in each square add up
        frame["cohort"] = body.columns[columns["cohort"]].to_pylist()
        if kind == "rates":
            raise InputError.that(
                Kind.LAYOUT, sheet.label, f"holds death rates by Lexis triangle, which cannot be added up. {NEEDED}"
            )
    _check_unique(body, frame.drop(columns=list(values)))
    # Where the territory changed, "1973-" is before the change and "1973+" after it. The later one is kept.
    groups = frame[~frame["superseded"]].groupby(["age", "year"])
    cells = {sex: groups[sex].sum().where(groups[sex].count() == groups.size()).unstack() for sex in values}
    if "cohort" in columns:
        halves = _lone_triangles(body, frame, columns["age"])
        for age, year in frame.loc[halves, ["age", "year"]].itertuples(index=False):
            for table in cells.values():
                table.loc[age, year] = np.nan
    released, database = _credit(title)
    address = cells_in(body, [sexes[sex] for sex in values])
    record = input_record("Population data", sheet, address, *_UNITS_AND_MEASURES.get(kind, ("", kind)))
    return HmdTable(sheet.label, kind, found[1].strip() if found else "", released, cells, record, database)


def _lone_triangles(body: Sheet, frame: pd.DataFrame, age_column: int) -> np.ndarray:
    """The rows whose square lacks its other Lexis triangle, with a warning. The open age group has only one row."""
    open_ended = np.array([text.endswith("+") for text in body.columns[age_column].to_pylist()])
    open_ended |= (frame["age"] == frame["age"].max()).to_numpy() & ~frame["cohort"].str.match(r"\d").to_numpy(bool)
    alone = ~frame.duplicated(["age", "year", "superseded"], keep=False) & ~frame["superseded"]
    halves = alone.to_numpy() & ~open_ended
    if halves.any() and body.log:
        body.log.warn(
            Kind.MISSING,
            body.rows(halves),
            "this year and age have only one of their two Lexis triangles, so they are treated as missing. "
            f"{ADVICE}Add the row for the other cohort, or download the file again.",
        )
    return halves


def read_plain_table(sheet: Sheet, name: str) -> Population:
    """Reads a table with a row for each year, age and sex, and columns of deaths and central exposures."""
    title, columns, body = _parts(sheet)
    aliases = {
        "sex": ("sex", "gender"),
        "deaths": ("deaths", "dx"),
        "exposure": ("exposure", "exposures", "centralexposure", "exposuretorisk"),
    }
    places = {field: columns[name] for field, names in aliases.items() for name in names if name in columns}
    if len(places) < len(aliases):
        raise InputError.that(
            Kind.LAYOUT,
            sheet.label,
            "is a single file without columns for year, age, sex, deaths and exposure. Supply those "
            f"columns, or name the folder or zip that it came in. {NEEDED}",
        )
    codes = known_codes("sex") | {"total": "total", "both": "total"}
    sex = body.converted(places["sex"], lambda text: codes.get(plain(text), ""), str)
    unknown = sex == ""
    body.refuse(Kind.INVALID, unknown, f"unknown sex ({body.examples(places['sex'], unknown)}). Use male or female.")
    frame = _keys(body, columns).assign(sex=sex)
    _check_unique(body, frame)
    frame = frame.assign(**{field: _counts(body, places[field], field) for field in ("deaths", "exposure")})
    if frame["deaths"].sum() > frame["exposure"].sum():
        raise InputError.that(
            Kind.INVALID, sheet.label, "has more deaths than years of exposure, so those columns look swapped."
        )
    by_sex = {s: frame[(sex == s) & ~frame["superseded"]].set_index(["age", "year"]) for s in SEXES if s in sex}
    if not by_sex:
        raise InputError.that(Kind.MISSING, sheet.label, "has no rows for males or females. Give each sex separately.")
    deaths, exposures = ({s: rows[field].unstack() for s, rows in by_sex.items()} for field in ("deaths", "exposure"))
    released, database = _credit(title)
    if sheet.log:
        address = cells_in(body, [places["deaths"], places["exposure"]])
        measure = "deaths and central exposures"
        sheet.log.inputs.append(input_record("Population data", sheet, address, "lives and years lived", measure))
    return Population(name, deaths, exposures, released=released, database=database)


def _parts(sheet: Sheet) -> tuple[str, dict[str, int], Sheet]:
    """The title, each column's place by its plain name, and the rows of data."""
    header = sheet.header_with("year", "age")
    if header is None:
        raise InputError.that(Kind.LAYOUT, sheet.label, f"has no header row with Year and Age. {NEEDED}")
    title = (", " if sheet.delimiter == "," else " ").join(cell for row in sheet.head[:header] for cell in row if cell)
    columns = {plain(cell): place for place, cell in enumerate(sheet.head[header])}
    if "qx" in columns and "lx" in columns:
        raise InputError.that(
            Kind.LAYOUT, sheet.label, f"is a life table, which has no counts of deaths or exposures. {NEEDED}"
        )
    if re.search(r"\(cohort|, cohort", title) or re.search(r"(^|[./\\])c(Exposures|Deaths|Mx)", sheet.label):
        raise InputError.that(Kind.LAYOUT, sheet.label, f"is a cohort file, arranged by year of birth. {NEEDED}")
    body = sheet.below(header)
    if not len(body):
        raise InputError.that(Kind.MISSING, sheet.label, "has a header but no data. Download it again.")
    body.check_width(sheet.head[header])
    if sheet.delimiter == " ":
        short = ~body.filled(max(columns[name] for name in columns if name))
        problem = "the row has fewer values than the header has names. The file may be cut short: download it again."
        body.refuse(Kind.UNREADABLE, short, problem)
    return title, columns, body


def _keys(body: Sheet, columns: Mapping[str, int]) -> pd.DataFrame:
    """Each row's age and year, and whether it is superseded by a row for the same year after a change of territory."""
    keys = {}
    for name, pattern, most in (("age", r"([0-9]{1,3})(?:\.0+)?\+?", 130), ("year", r"([0-9]{4})(?:\.0+)?[-+]?", 2300)):
        encoded = body.columns[columns[name]].dictionary_encode()
        texts, place = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        numbers = np.array([int(found[1]) if (found := re.fullmatch(pattern, text)) else -1 for text in texts])[place]
        steps = np.diff(np.unique(numbers))
        if any(re.fullmatch(r"\d+-\d+", text) for text in texts) or (
            name == "age" and len(steps) > 3 and np.median(steps) >= 5
        ):
            raise InputError.that(
                Kind.LAYOUT,
                body.label,
                f"has {name}s grouped in bands of five or more years, as in a 5x1 or 1x5 file. {NEEDED}",
            )
        bad = (numbers < 0) | (numbers > most)
        body.refuse(Kind.INVALID, bad, f"the {name} must be a whole number, not {body.examples(columns[name], bad)}.")
        keys[name] = numbers
    return pd.DataFrame(keys | {"superseded": np.array([text.endswith("-") for text in texts])[place]})


def _counts(body: Sheet, column: int, name: str, small: bool = False) -> np.ndarray:
    values = read_numbers(body, column, name, small=small)
    body.refuse(Kind.INVALID, values < 0, f"{name} is negative. Correct it, or mark it missing with a full stop.")
    return values


def _check_unique(body: Sheet, keys: pd.DataFrame) -> None:
    body.refuse(Kind.INVALID, keys.duplicated().to_numpy(), "this year and age are given twice. Keep one row for each.")
