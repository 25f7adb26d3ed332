"""The files that a pack.yaml names, each read once however often the assumptions change."""

from collections.abc import Callable
from datetime import date
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

from longevity import limits
from longevity.errors import InputError
from longevity.files import File, Log
from longevity.inputs.assembly.prior import Prior, read_prior
from longevity.inputs.census.members import Census, read_census
from longevity.inputs.populations.hmd import read_population
from longevity.inputs.rates.curves import read_curve
from longevity.inputs.rates.tables import Generational, read_scale, read_table
from longevity.inputs.settings.schema import CurveSpec, FileSpec, PackSpec, PopulationSpec, TableSpec
from longevity.inputs.tabular.sheets import Sheet, read_sheet
from longevity.mortality.improvements import Improvement
from longevity.mortality.population import Population
from longevity.mortality.tables import LifeTable
from longevity.valuation.curves import Curve

T = TypeVar("T")


class Sources:
    """`log` gathers the warnings and checksums of whatever this object was asked for."""

    def __init__(self, folder: Path, shared_with: "Sources | None" = None) -> None:
        self.folder, self.log = folder, Log()
        self._cache: dict[str, tuple[Any, Log]] = shared_with._cache if shared_with else {}

    def once(self, key: object, make: Callable[[Log], T]) -> T:
        if repr(key) not in self._cache:
            log = Log()
            try:
                self._cache[repr(key)] = make(log), log
            except InputError:
                self.log.include(log)
                raise
        value, log = self._cache[repr(key)]
        self.log.include(log)
        return value

    def locate(self, written: str | None) -> tuple[Path, str]:
        """The path, and its label. An absolute path is labelled by its end, to keep private folders out of the pack."""
        if not written or "\0" in written:
            raise InputError("A file's name is missing or not valid in pack.yaml. Give it as `file`.")
        parts = PureWindowsPath(written)  # accepts either kind of slash
        path = self.folder / written.replace("\\", "/")
        return path, "/".join(parts.parts[1:][-2:]) if parts.anchor else parts.as_posix()

    def sheet(self, spec: FileSpec, log: Log) -> Sheet:
        return read_sheet(File.read(*self.locate(spec.file), log), log, **spec.reading)

    def small_file(self, written: str) -> File:
        return self.once(("file", written), lambda log: File.read(*self.locate(written), log, limits.SMALL_FILE_BYTES))

    def census(self, spec: PackSpec) -> Census:
        def read(log: Log) -> Census:
            parts = [(self.sheet(part, log), part) for part in spec.members]
            return read_census(parts, spec, log)

        return self.once((spec.members, spec.benefits, spec.valuation_date, spec.scheme.currency), read)

    def population(self, spec: PopulationSpec) -> Population:
        return self.once(spec, lambda log: read_population(*self.locate(spec.file), log, spec.country, **spec.reading))

    def prior(self, spec: PackSpec) -> Prior:
        facts = spec.valuation_date, spec.scheme.currency
        return self.once((spec.prior, facts), lambda log: read_prior(*self.locate(spec.prior), log, *facts))

    def curve(self, spec: CurveSpec, today: date) -> Curve:
        if spec.rate is not None:
            return Curve.flat(spec.rate + spec.margin)
        return self.once((spec, today), lambda log: read_curve(self.sheet(spec, log), spec, today, log))

    def table(self, spec: TableSpec, sex: str, year: int) -> tuple[LifeTable, Generational | None]:
        return self.once((spec, sex, year), lambda log: read_table(spec, sex, year, self._file(spec, log), log))

    def scale(self, spec: TableSpec, sex: str) -> Improvement:
        return self.once((spec, sex), lambda log: read_scale(spec, sex, self._file(spec, log), log))

    def _file(self, spec: TableSpec, log: Log) -> File | None:
        return None if spec.file is None else File.read(*self.locate(spec.file), log, limits.ZIP_BYTES)
