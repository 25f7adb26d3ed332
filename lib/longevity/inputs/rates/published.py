"""Published tables and scales in XTbML: the pymort library's, and users' own files."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import Finding, Kind
from longevity.inputs.rates.catalogue import (
    MORTALITY,
    SCALE,
    SURVIVORS_BY_BIRTH,
    ULTIMATE_BY_ENTRY_AGE,
    catalogue,
    matching,
)
from longevity.inputs.rates.not_included import not_included
from longevity.inputs.tabular.phrases import sex_named
from longevity.inputs.tabular.sheets import plain
from longevity.resources import package_file


def published_text(name: str) -> tuple[str, str]:
    """The id, as soa:N, and the XTbML, of the table with this name or id."""
    if found := re.fullmatch(r"soa:\s*([0-9]{1,9})", name.strip(), re.IGNORECASE):
        number = int(found[1])
    else:
        same = [e for e in catalogue().values() if plain(name) in (plain(e.name), plain(e.name).removeprefix("scale"))]
        same = [entry for entry in same if not entry.unusable] or same
        if not same and (absent := not_included(name)):
            advice = " ".join(each.advice for each in absent)
            raise InputError.sentence(Kind.MISSING, name, f"'{name}' cannot be used by name. {advice}")
        if len(same) != 1:
            options = [f"soa:{e.id} ({e.name}{f': {e.detail}' * bool(e.detail)})" for e in same or matching(name)]
            raise InputError.sentence(
                Kind.MISSING,
                name,
                f"{'Several published tables are' if same else 'No published table is'} called '{name}'. "
                + (f"Choose from {listing(options, 6, 'or')}. " if options else "")
                + (
                    "`longevity tables WORD` searches them; a file's name must have its ending, such as .csv. Recent "
                    "CMI tables are licensed, so import your own as a file."
                ),
            )
        number = same[0].id
    path = package_file("pymort", "table_xml", f"t{number}.xml")
    if not path.is_file():
        raise InputError.sentence(
            Kind.MISSING,
            f"soa:{number}",
            f"There is no published table soa:{number}. `longevity tables WORD` searches them.",
        )
    return f"soa:{number}", path.read_text("utf-8-sig")


def read_xtbml(text: str, label: str, scale: bool, part: int | None, log: Log) -> tuple[str, str, pd.DataFrame]:
    """The table's name, description, and rates as ages by years (one column, 0, if it has no years)."""
    from pymort import MortXML

    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError.that(
            Kind.UNREADABLE,
            label,
            "declares XML entities, which can expand without limit and are not allowed. Remove the DOCTYPE.",
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pymort uses a form that pandas 4 will drop; pyproject.toml stays below it
            document = MortXML(text.lstrip())
    except Exception as error:  # pymort does not check what it reads
        raise InputError.that(
            Kind.UNREADABLE, label, f"is not a complete XTbML table ({error}). Download it again, or give it as CSV."
        ) from None
    name, kind = (
        (document.ContentClassification.TableName or label).strip(" ,"),
        document.ContentClassification.ContentType or "",
    )
    if not (kind == SCALE if scale else MORTALITY.search(kind)):
        raise InputError.that(
            Kind.INVALID,
            label,
            f"({name}) is of the kind '{kind}', where "
            f"{'an improvement scale' if scale else 'a mortality table'} is needed.",
        )
    # A file downloaded from the library's site has the same faults as the library's copy.
    entry = catalogue().get(document.ContentClassification.TableIdentity)
    known = entry.id if entry and plain(entry.name) == plain(name) else None
    if entry and known:
        if entry.unusable:
            raise InputError.that(
                Kind.INVALID,
                label,
                f"({name}) cannot be used: it holds {entry.unusable}. Choose another with `longevity tables "
                "WORD`, or give yearly rates for each age as a CSV file.",
            )
        if entry.caution:
            log.warnings.append(Finding.sentence(Kind.IMPLAUSIBLE, label, f"{name} ({label}) {entry.caution}."))
    if known in SURVIVORS_BY_BIRTH:
        return name, "", _from_survivors(document.Tables[0].Values["vals"].unstack())
    table = _part(document.Tables, part, label, name, log)
    rates = _rates(table, f"{label} ({name})")
    if known in ULTIMATE_BY_ENTRY_AGE:
        rates.index += document.Tables[0].Values.index.get_level_values(1).nunique()
    negative = re.search(r"values are negative", document.ContentClassification.Comments or "", re.IGNORECASE)
    if scale and negative and rates.max().max() <= 0:
        name, rates = f"{name}, with its negative values read as improvements", rates.abs()
    if not scale and rates.shape[1] == 1 and 0.99 < rates.max().max() <= 1:  # some are padded with zeros
        rates = rates.loc[: rates.index[rates.iloc[:, 0] > 0].max()]
    # Some descriptions were copied from the other sex's table, so a name that gives the sex has the last word.
    return name, "" if sex_named(name) else table.MetaData.TableDescription or "", rates


def _axes(table: Any) -> list[str]:
    return [(axis.AxisName or "").strip().replace("Duation", "Duration") for axis in table.MetaData.AxisDefs]


def _part(tables: list[Any], part: int | None, label: str, name: str, log: Log) -> Any:
    """The part of an XTbML file that `part` names, or else its only part, or a select table's ultimate rates."""
    *earlier, last = tables or [None]
    select = bool(earlier) and all(
        _axes(table) == ["Age", "Duration"] or re.search(r"Select Age", table.MetaData.TableDescription or "")
        for table in earlier
    )
    if select and last.Values.index.nlevels == 1:
        if part is None:
            log.warnings.append(
                Finding.sentence(Kind.ASSUMED, label, f"{name} is a select table; its ultimate rates are used.")
            )
            return last
        if part < len(tables):
            raise InputError.sentence(
                Kind.INVALID,
                label,
                f"Part {part} of {label} ({name}) holds select rates, which apply only just after entry. Set `part` to "
                f"{len(tables)} for the ultimate rates.",
            )
    if not 1 <= (part or 1) <= len(tables) or (part is None and len(tables) > 1):
        parts = [f"{i} ({(table.MetaData.TableDescription or '')[:90]})" for i, table in enumerate(tables, 1)]
        raise InputError.that(
            Kind.AMBIGUOUS, label, f"({name}) has {len(tables)} parts. Set `part` to {listing(parts, last='or')}."
        )
    return tables[(part or 1) - 1]


def _rates(table: Any, title: str) -> pd.DataFrame:
    values, by = table.Values["vals"], _axes(table)
    if by == ["Age", "Duration"] and values.index.nlevels == 1:  # ultimate rates, filed under their one duration
        by = ["Age"]
    if (
        by not in (["Age"], ["Age", "Year"])
        or values.index.nlevels != len(by)
        or values.index.has_duplicates
        or table.MetaData.ScalingFactor
    ):
        raise InputError.that(
            Kind.LAYOUT,
            title,
            f"is arranged by {listing(by)}. Only unscaled rates by age, or by age and year, can be used.",
        )
    return values.unstack() if len(by) == 2 else values.to_frame(0)


def _from_survivors(survivors: pd.DataFrame) -> pd.DataFrame:
    """Rates by age and calendar year, from l(x) by age and year of birth. Later births share the last one's rates."""
    living = survivors.fillna(0).to_numpy()
    following = np.vstack([living[1:], np.zeros(living.shape[1])])
    rates = 1 - following / np.where(living > 0, living, 1)
    # Past 110 so few are left that a year's deaths can round to none. The age before then lends its rate.
    rates = pd.DataFrame(rates).where(rates > 0).ffill().to_numpy()
    ages, births = survivors.index.to_numpy(), survivors.columns.to_numpy()
    years = births[-1] + np.arange(len(ages))
    generation = np.clip(years - ages[:, None], births[0], births[-1]) - births[0]
    return pd.DataFrame(np.take_along_axis(rates, generation, axis=1), ages, years)
