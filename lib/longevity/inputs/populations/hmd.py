"""Finding a population's deaths and exposures in an HMD folder, zip or workbook, or in one plain table."""

import os
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from longevity import limits
from longevity.core.mortality.population import Population
from longevity.errors import InputError, listing
from longevity.files import File, Log
from longevity.findings import Kind
from longevity.inputs.populations.tables import (
    FROM_MEMORY,
    NEEDED,
    HmdTable,
    kind_titled,
    read_hmd_table,
    read_plain_table,
)
from longevity.inputs.tabular.frames import frame_file
from longevity.inputs.tabular.reading import read_sheet
from longevity.inputs.tabular.sheets import Sheet
from longevity.inputs.tabular.workbooks import is_workbook, sheet_names

_KINDS = {"deaths": "deaths", "exposures": "exposures", "exposure": "exposures", "mx": "rates", "population": "sizes"}
_NAME = re.compile(
    r"(?:(?P<country>\w+?)[._ -])?"
    r"(?P<kind>c?(?:deaths|exposures?|mx)|population|[mfb]lt(?:per|coh))(?![a-z0-9])(?P<rest>.*)"
)
_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".xls", ".xlsx", ".htm", ".html", "")
_UNUSABLE = 2  # the rank of a file by cohort or in bands, which is opened only to explain what is wrong with it


@dataclass(frozen=True)
class _Candidate:
    """A file whose name is that of one of HMD's, such as JPN.Deaths_1x1.txt."""

    label: str
    country: str
    kind: str
    rank: int  # 0 for single years and ages, 1 for Lexis triangles, or _UNUSABLE
    open: Callable[[], File]


def read_hmd(path: str | Path | pd.DataFrame, country: str | None = None) -> Population:
    """Read a population's deaths and exposures. Any doubt about the files is given as a Python warning.

    path: a folder or zip of HMD files, or one table or DataFrame of year, age, sex, deaths and exposure.
    country: the HMD code, such as "JPN", if the files cover several countries.
    """
    log = Log()
    if isinstance(path, pd.DataFrame):
        return read_plain_table(read_sheet(frame_file(path, "The DataFrame"), log), FROM_MEMORY)
    population = read_population(Path(path), str(path), log, country)
    for doubt in log.warnings:
        warnings.warn(str(doubt), stacklevel=2)
    return population


def read_population(path: Path, label: str, log: Log, country: str | None = None, **options: object) -> Population:
    """The deaths and exposures in a folder, a zip or one file. `options` are those of `read_sheet`."""

    def sheet(file: File) -> Sheet:
        return read_sheet(file, log, **options)  # type: ignore[arg-type]

    def single(file: File, name: str) -> Population:
        """One plain table, or else a workbook with a sheet for each of HMD's files."""
        try:
            return read_plain_table(sheet(file), name)
        except InputError:
            tables = _worksheets(file, log, options) if is_workbook(file) else {}
            numerator = tables.get("deaths") or tables.get("rates")
            if numerator is None or "exposures" not in tables:
                raise
        name = numerator.name or tables["exposures"].name or name
        return _population(name, numerator, tables["exposures"], tables.get("sizes"), log)

    if path.is_dir():
        openers = {
            name: partial(File.read, path / name, f"{label}/{name}", log, limits.ZIP_BYTES) for name in _walk(path)
        }
    else:
        file = File.read(path, label, log, limits.ZIP_BYTES)
        if path.suffix.casefold() != ".zip" or not file.content.startswith(b"PK"):
            return single(file, path.stem)
        names = file.unzipped(limits.ZIP_BYTES).namelist()
        openers = {name: partial(_unpack, file, name) for name in names if not name.endswith("/")}
    candidates = _of_one_country(
        [c for name, opener in sorted(openers.items()) if (c := _candidate(name, opener))], label, country
    )
    if not candidates and len(tables := [name for name in openers if Path(name).suffix in _SUFFIXES[:-1]]) == 1:
        return single(openers[tables[0]](), path.resolve().stem)

    def best(kind: str) -> HmdTable | None:
        options = sorted(
            (c for c in candidates if c.kind == kind and (c.rank < _UNUSABLE or kind != "sizes")), key=lambda c: c.rank
        )
        rivals = [c.label for c in options if c.rank == options[0].rank < _UNUSABLE]
        if len(rivals) > 1:
            raise InputError.that(Kind.AMBIGUOUS, label, f"has several files of {kind}: {listing(rivals)}. Keep one.")
        return read_hmd_table(sheet(options[0].open()), kind) if options else None

    usable = {c.kind for c in candidates if c.rank < _UNUSABLE}
    numerator = best("rates" if "rates" in usable and "deaths" not in usable else "deaths") or best("rates")
    exposures = best("exposures")
    if numerator is None or exposures is None:
        best("life table")  # reading one explains what it is
        found = f" It holds {listing(sorted(openers))}." if openers else ""
        raise InputError.that(
            Kind.MISSING, label, f"has no file of {'exposures' if numerator else 'deaths'}.{found} {NEEDED}"
        )
    name = numerator.name or exposures.name or candidates[0].country or path.resolve().stem
    return _population(name, numerator, exposures, best("sizes"), log)


def _worksheets(file: File, log: Log, options: Mapping[str, Any]) -> dict[str, HmdTable]:
    """The HMD tables in a workbook, by their kind, which a sheet's name or else its title gives."""
    tables: dict[str, HmdTable] = {}
    for name in sheet_names(file):
        named = _candidate(re.sub(r"death ?rates?", "mx", name.casefold()).replace(".", " "), lambda: file)
        try:
            sheet = read_sheet(file, log, **{**options, "sheet": name})
        except InputError:
            if named:
                raise
            continue  # an empty sheet, or a chart
        kind = named.kind if named else kind_titled(sheet)
        if kind is None or kind == "life table" or (named and named.rank == _UNUSABLE):
            continue
        if kind in tables:
            raise InputError.that(Kind.AMBIGUOUS, tables[kind].label, f"and {sheet.label} both hold {kind}. Keep one.")
        tables[kind] = read_hmd_table(sheet, kind)
    return tables


def _walk(folder: Path) -> list[str]:
    names: list[str] = []
    for parent, folders, files in os.walk(folder):
        inside = Path(parent).relative_to(folder)
        folders[:] = [name for name in folders if len(inside.parts) < 3 and not name.startswith(".")]
        names += [(inside / name).as_posix() for name in files]
        if len(names) > 20_000:
            raise InputError.that(
                Kind.TOO_LARGE, str(folder), "holds over 20,000 files. Name the folder that has the HMD files."
            )
    return names


def _unpack(file: File, name: str) -> File:
    try:
        with file.unzipped(limits.ZIP_BYTES) as archive, archive.open(name) as entry:
            return File(f"{file.label}/{name}", entry.read(limits.ZIP_BYTES))
    except Exception as error:  # zipfile has no one error for damage
        raise InputError.at(
            Kind.UNREADABLE, file.label, f"{name} could not be unpacked ({error}). Download the zip again."
        ) from None


def _candidate(name: str, opener: Callable[[], File]) -> _Candidate | None:
    path = PurePosixPath(name.replace("\\", "/"))
    match = _NAME.fullmatch(path.name.casefold())
    if not match or "__MACOSX" in path.parts or "InputDB" in path.parts or path.suffix.casefold() not in _SUFFIXES:
        return None
    kind = _KINDS.get(match["kind"].removeprefix("c"), "life table")
    wrong = match["kind"].startswith("c") or re.search(r"5x|x5|x10", match["rest"])
    if len(path.parts) > 2 and path.parent.name == "STATS":
        folder = path.parts[-3]
    else:
        folder = path.parent.name if re.fullmatch(r"(?!STATS$)[A-Z]{3}[A-Z_]*", path.parent.name) else ""
    rank = _UNUSABLE if wrong else int("lexis" in match["rest"])
    return _Candidate(name, (match["country"] or folder).upper(), kind, rank, opener)


def _of_one_country(candidates: list[_Candidate], label: str, country: str | None) -> list[_Candidate]:
    countries = sorted({c.country for c in candidates} - {""})
    if country and countries:
        if country.upper() not in countries:
            raise InputError.that(
                Kind.MISSING, label, f"has no files for {country}. Set `country` to {listing(countries, 60, 'or')}."
            )
        return [c for c in candidates if c.country == country.upper()]
    if len(countries) > 1:
        raise InputError.that(
            Kind.AMBIGUOUS,
            label,
            f"has files for different countries: {listing(countries)}. Deaths and exposures must be for the "
            "same population: keep one country's files, or set `country`.",
        )
    return candidates


def _population(name: str, numerator: HmdTable, exposures: HmdTable, sizes: HmdTable | None, log: Log) -> Population:
    """The population that these tables describe. `numerator` holds either deaths or death rates."""
    for table in filter(None, (exposures, sizes)):
        if table.name and table.name.casefold() != name.casefold():
            raise InputError.that(
                Kind.CONFLICT,
                numerator.label,
                f"is for {name}, but {table.label} is for {table.name}. Use files for the same country.",
            )
    if numerator.released and exposures.released and numerator.released != exposures.released:
        log.warn_that(
            Kind.CONFLICT,
            numerator.label,
            f"({numerator.released}) and {exposures.label} ({exposures.released}) are from different releases.",
        )
    deaths, exposed = {}, {}
    for sex in [sex for sex in numerator.cells if sex in exposures.cells]:
        top, exposed[sex] = numerator.cells[sex].align(exposures.cells[sex], join="inner")
        deaths[sex] = top * exposed[sex] if numerator.kind == "rates" else top
        if np.nansum(deaths[sex]) > np.nansum(exposed[sex]):
            raise InputError.that(
                Kind.INVALID,
                numerator.label,
                f"and {exposures.label} give more deaths than years of exposure, so the files look "
                "swapped. Exchange their names.",
            )
    if not deaths or any(frame.empty for frame in deaths.values()):
        raise InputError.that(
            Kind.CONFLICT, numerator.label, f"and {exposures.label} have no sex, year and age in common. {NEEDED}"
        )
    database = numerator.database or exposures.database
    if numerator.database != exposures.database and numerator.name and exposures.name:
        log.warn_that(
            Kind.CONFLICT,
            numerator.label,
            f"({numerator.database or 'HMD'}) and {exposures.label} ({exposures.database or 'HMD'}) seem to be from "
            "different databases.",
        )
    log.inputs += [table.record for table in (numerator, exposures, sizes) if table]
    released = numerator.released or exposures.released
    population = Population(name, deaths, exposed, sizes.cells if sizes else {}, released, not database, database)
    if any(table.cells[sex].shape != deaths[sex].shape for table in (numerator, exposures) for sex in deaths):
        first, last = population.years
        log.warn_that(
            Kind.CONFLICT,
            numerator.label,
            f"and {exposures.label} differ in extent; only {first}-{last}, which both cover, can be used.",
        )
    return population
