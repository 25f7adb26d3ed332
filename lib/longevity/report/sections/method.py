"""The tables that say what was read, and which settings were overridden."""

from longevity.report.blocks import Table
from longevity.report.overrides import overrides_in_words
from longevity.report.pack import Pack
from longevity.report.phrases import capital, source_in_words
from longevity.report.wording import UncaptionedTable


class _Checksums(UncaptionedTable):
    """The table of input files. Its plain text, which notebook tests compare, has no checksums."""

    def captioned(self, caption: str, note: str = "") -> Table:
        table = super().captioned(caption, note)
        # nbval compares the plain form, and last year's unrounded results differ in their last digits between machines.
        table.plain = "\n".join([caption, *(str(name) for name, _ in self.rows)])
        return table


def input_files(pack: Pack) -> UncaptionedTable:
    return _Checksums(["File", "SHA-256 checksum"], sorted(pack.study.scheme.provenance.checksums.items()))


def overrides(pack: Pack) -> UncaptionedTable:
    rows = overrides_in_words(pack.study.scheme)
    return UncaptionedTable(["Setting", "In the settings file", "Used in this report"], rows)


def inputs_read(pack: Pack) -> UncaptionedTable | None:
    rows = [
        [record.contents, source_in_words(record), capital(record.measure), capital(record.unit)]
        for record in pack.study.scheme.provenance.read
    ]
    return UncaptionedTable(["Input", "File, sheet and cells", "Read as", "Unit"], rows) if rows else None


def uses_published_tables(pack: Pack) -> bool:
    return any("(soa:" in record.file for record in pack.study.scheme.provenance.read)
