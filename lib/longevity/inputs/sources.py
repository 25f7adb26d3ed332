"""The files and DataFrames that the settings name, each read once however often the assumptions change."""

import functools
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

from longevity import limits
from longevity.core.mortality.fits import Fit
from longevity.core.mortality.improvements import Improvement
from longevity.core.mortality.population import Population
from longevity.core.mortality.tables import LifeTable
from longevity.core.valuation.curves import Curve
from longevity.errors import InputError
from longevity.files import File, Log, checksum, long_path
from longevity.findings import Kind
from longevity.inputs.census.experience import ExperienceRecords, read_records
from longevity.inputs.census.groups import group_names, selected_groups
from longevity.inputs.census.members import Census, read_census
from longevity.inputs.census.requirements import CensusRequirements
from longevity.inputs.populations.hmd import read_population
from longevity.inputs.populations.tables import FROM_MEMORY, read_plain_table
from longevity.inputs.rates.curves import read_curve
from longevity.inputs.rates.tables import Generational, read_scale, read_table
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import CurveSpec, ExperienceSpec, FileSpec, PackSpec, PopulationSpec, TableSpec
from longevity.inputs.tabular.reading import read_sheet
from longevity.inputs.tabular.sheets import Sheet

T = TypeVar("T")
Cache = dict[str, tuple[Any, Log]]


class Sources:
    """Opens and reads the inputs that the settings name, and remembers each result in `cache`.

    `log` gathers the warnings and checksums of whatever this object was asked for.
    """

    def __init__(self, file: PackFile, cache: Cache | None = None, log: Log | None = None) -> None:
        self.folder, self.memory = file.folder, file.memory
        self.cache, self.log = {} if cache is None else cache, log or Log()
        self._checksum = functools.cache(checksum)

    def once(self, key: object, make: Callable[[Log], T]) -> T:
        """The result of `make`, which is called again only if a file or DataFrame that it read has changed."""
        if repr(key) not in self.cache or self._outdated(self.cache[repr(key)][1]):
            log = Log()
            try:
                self.cache[repr(key)] = make(log), log
            except InputError:
                self.log.include(log)
                raise
        value, log = self.cache[repr(key)]
        self.log.include(log)
        return value

    def rewritten(self, files: Mapping[str, str]) -> list[Path]:
        """The files whose checksums have changed. A deleted file is left out, since what was read still serves."""
        present = {Path(name): digest for name, digest in files.items() if Path(name).is_file()}
        return [path for path, digest in present.items() if self._checksum(path) != digest]

    def _outdated(self, log: Log) -> bool:
        replaced = any(self.memory[label].file.checksum != digest for label, digest in log.memory.items())
        return replaced or bool(self.rewritten(log.files))

    def locate(self, written: str | None) -> tuple[Path, str]:
        """The path, and its label. An absolute path is labelled by its end, to keep private folders out of the pack."""
        if not written or "\0" in written:
            raise InputError.sentence(
                Kind.MISSING, "`file`", "A file's name is missing or not valid in pack.yaml. Give it as `file`."
            )
        parts = PureWindowsPath(written)  # accepts either kind of slash
        path = long_path(self.folder / written.replace("\\", "/"))
        return path, "/".join(parts.parts[1:][-2:]) if parts.anchor else parts.as_posix()

    def open(self, written: str | None, log: Log, limit: int | None = None) -> File:
        """The contents of the file or DataFrame with this name in the settings."""
        if written in self.memory:
            file = self.memory[written].file
            log.include(Log(checksums={file.label: file.checksum}, memory={file.label: file.checksum}))
            return file
        return File.read(*self.locate(written), log, limit)

    def sheet(self, spec: FileSpec, log: Log) -> Sheet:
        return read_sheet(self.open(spec.file, log), log, **spec.reading)

    def small_file(self, written: str) -> File:
        return self.once(("file", written), lambda log: self.open(written, log, limits.SMALL_FILE_BYTES))

    def census(self, spec: PackSpec, requirements: CensusRequirements) -> Census:
        """The members in the files under `members`."""

        def read(log: Log) -> Census:
            return read_census(lambda part: self.open(part.file, log), spec, requirements, log)

        key = spec.members, spec.benefits, spec.valuation_date, spec.scheme.currency, group_names(spec)
        census = self.once((key, selected_groups(spec), requirements), read)
        if isinstance(spec.prior, str):
            self.log.warnings += census.unreliable_ids("`prior`")
        return census

    def experience(self, spec: ExperienceSpec, pack: PackSpec) -> ExperienceRecords:
        """The lives in the file under `experience`."""
        key = spec, list(pack.benefits.tranches), pack.valuation_date, group_names(pack), selected_groups(pack)
        return self.once(key, lambda log: read_records(self.sheet(spec, log), spec, pack, log))

    def population(self, spec: PopulationSpec) -> tuple[Population, dict[str, Fit]]:
        """The population, and a store for the fits to it, which lasts as long as it does."""

        def read(log: Log) -> Population:
            if spec.file in self.memory:
                file = self.open(spec.file, log)
                return self.memory[spec.file].population or read_plain_table(read_sheet(file, log), FROM_MEMORY)
            return read_population(*self.locate(spec.file), log, spec.country, **spec.reading)

        return self.once(spec, lambda log: (read(log), {}))

    def curve(self, spec: CurveSpec, today: date, use: str = "nominal") -> Curve:
        """A flat rate or a curve from a file. `use` is "nominal" or "inflation"."""
        if spec.rate is not None:
            return Curve.flat(spec.rate + spec.margin)
        return self.once((spec, today, use), lambda log: read_curve(self.sheet(spec, log), spec, today, log, use))

    def table(
        self, spec: TableSpec, sex: str, year: int, half_rated: bool = False
    ) -> tuple[LifeTable, Generational | None]:
        return self.once(
            (spec, sex, year, half_rated),
            lambda log: read_table(spec, sex, year, self._file(spec, log), log, half_rated),
        )

    def scale(self, spec: TableSpec, sex: str) -> Improvement:
        return self.once((spec, sex), lambda log: read_scale(spec, sex, self._file(spec, log), log))

    def _file(self, spec: TableSpec, log: Log) -> File | None:
        return None if spec.file is None else self.open(spec.file, log, limits.ZIP_BYTES)
