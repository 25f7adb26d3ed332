"""Rerunning an output folder's inputs, to see whether its figures still stand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from longevity.errors import InputError
from longevity.files import Log
from longevity.inputs.assembly.prior import read_stored
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.sources import Sources
from longevity.storage.folders import checksum, read_manifest
from longevity.study.study import Study
from longevity.version import __version__

TOLERANCE = 1e-9  # another processor may differ in the last digits


@dataclass(frozen=True)
class Verification:
    differences: list[str]  # figures that no longer agree
    changed_inputs: list[str]
    edited_outputs: list[str]
    notes: list[str]

    @property
    def agrees(self) -> bool:
        return not (self.differences or self.edited_outputs)


def verify(folder: Path, pack_file: Path | None = None) -> Verification:
    recorded, manifest = read_stored(folder, str(folder), "results.json", Log()), read_manifest(folder)
    places = [pack_file] if pack_file else [folder / place for place in manifest.get("pack_file", [])]
    found = next((place for place in places if place.is_file()), None)
    if found is None:
        where = (
            f"its pack.yaml is no longer at {places[-1]}"
            if places
            else "it has no manifest.json to say where its inputs are"
        )
        raise InputError(f"{folder} cannot be rerun: {where}. Name the file with --pack-file.")
    file = PackFile.read(found)
    sources = Sources(file.path.parent)
    sources.log.include(file.log)
    before, now = recorded.get("inputs", {}), sources.log.checksums
    try:
        rerun = Study(file, sources).results()
    except InputError as error:
        changed = [f"{name} has changed since the run." for name in now if before.get(name) != now[name]]
        raise InputError(*changed, *error.problems) from None
    figures = {key: value for key, value in recorded.items() if key not in ("inputs", "version", "warnings", "format")}
    notes = [f"The folder was made by longevity {recorded.get('version')}, and this is {__version__}."] * (
        recorded.get("version") != __version__
    )
    return Verification(
        list(_differences(figures, rerun, "", TOLERANCE * 1e-3 * rerun["liability"]["total"])),
        [name for name in before | now if before.get(name) != now.get(name)],
        [
            name
            for name, digest in manifest.get("files", {}).items()
            if not (folder / name).is_file() or checksum(folder / name) != digest
        ],
        notes + ["Settings were changed in a notebook before it was saved."] * bool(manifest.get("changed")),
    )


def _differences(old: Any, new: Any, key: str, negligible: float) -> Iterator[str]:
    """A field that only the rerun has is no difference: later releases add fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            yield from _differences(value, new.get(name), f"{key}.{name}".lstrip("."), negligible)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(pair[0], pair[1], f"{key}.{place}", negligible)
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=min(negligible, 1e-6)):
            yield f"{key}: was {old:,.10g}, now {new:,.10g}"
    elif old != new:
        yield f"{key}: was {str(old)[:60]}, now {str(new)[:60]}"
