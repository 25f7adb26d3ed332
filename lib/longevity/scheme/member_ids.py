"""The ids of the members whom a hedge or an event names."""

from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import ADVICE, Kind, from_cells
from longevity.inputs.census.names import COLUMNS
from longevity.inputs.settings.schema import FileSpec, HedgeSpec
from longevity.inputs.settings.schema.events import EventSpec
from longevity.inputs.sources import Sources
from longevity.inputs.tabular.addresses import cells_in, input_record
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.sheets import plain


def named_ids(given: HedgeSpec | EventSpec, sources: Sources) -> list[str]:
    """The ids under `members`, followed by those in `members_file`."""
    named = list(given.members or [])
    if file := given.members_file:
        named += sources.once(("ids", file), lambda log: _read_ids(file, sources, log))
    return named


def _read_ids(spec: FileSpec, sources: Sources, log: Log) -> list[str]:
    sheet, names = sources.sheet(spec, log), {"id", *COLUMNS["id"].split()}
    for header, row in enumerate(sheet.head):
        if places := [place for place, cell in enumerate(row) if plain(cell) in names]:
            check_cells(sheet.below(header), places[:1])
            first, *others = (sheet.below(header).columns[place] for place in places)
            if not all(first.equals(other) for other in others):
                log.warn(
                    Kind.AMBIGUOUS,
                    sheet.label,
                    f"the columns {from_cells(listing(repr(row[place]) for place in places))} could each be the "
                    f"id, and the first was used. {ADVICE}Rename those that are not the census's id.",
                )
            if len(first):
                cells = cells_in(sheet.below(header), places[:1])
                log.inputs.append(input_record("List of members", sheet, cells, "", "members' ids"))
            return [text for text in first.to_pylist() if text]
    raise InputError.that(Kind.LAYOUT, sheet.label, "has no column headed id. Add that header.")
