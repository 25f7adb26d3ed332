"""Telling when a folder holds another valuation's results, and choosing where to keep them."""

import json
import os
import re
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

UNNAMED = "Pension scheme"  # the name of a scheme whose settings give none


@dataclass(frozen=True)
class FolderIdentity:
    """Whose results a folder holds, and at what date."""

    scheme: str
    currency: str
    day: date
    pack_file: frozenset[str]  # the ways to it that the manifest gives

    @classmethod
    def of(cls, folder: Path, pack_file: list[str]) -> "FolderIdentity | None":
        """None if the folder has no results that can be read."""
        try:
            results = json.loads((folder / "results.json").read_bytes())
            scheme, day = results.get("group") or results["scheme"], date.fromisoformat(results["valuation_date"])
            return cls(str(scheme["name"]), str(scheme["currency"]).upper(), day, frozenset(pack_file))
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return None

    def same_scheme(self, other: "FolderIdentity") -> bool:
        """Schemes with no name are told apart by their pack.yaml."""
        if self.scheme == UNNAMED and self.pack_file != other.pack_file and not self.pack_file & other.pack_file:
            return False
        return (self.scheme.casefold(), self.currency) == (other.scheme.casefold(), other.currency)


def place_to_keep(parent: Path, folder: Path, earlier: FolderIdentity, new: FolderIdentity) -> Path | None:
    """A free name in `parent` for the earlier results, or None if the new ones are a rerun of them."""
    if earlier.same_scheme(new) and earlier.day == new.day:
        return None
    scheme = "" if earlier.scheme == new.scheme else re.sub(r"\W+", "-", earlier.scheme)[:30].strip("-")
    name = "-".join(filter(None, [folder.name[:100], scheme, earlier.day.isoformat()]))
    places = (parent / (name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(place for place in places if not os.path.lexists(place))
