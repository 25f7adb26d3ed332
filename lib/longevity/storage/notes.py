"""The notes for the preparer: each warning in full, with the keys and advice that the report leaves out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

NOTES = "preparer-notes.txt"


def write_notes(folder: Path, results: Mapping[str, Any]) -> None:
    """Writes the notes, if there is any warning. Like results.json, the file holds nothing from a member's cells."""
    reviewed = [f"{entry['warning']} Reason: {entry['reason']}" for entry in results.get("reviewed", [])]
    paragraphs = []
    for title, points in (("Still to be reviewed", results["warnings"]), ("Reviewed", reviewed)):
        if points:
            paragraphs += [f"{title}:", *(f"- {point}" for point in points)]
    if paragraphs:
        heading = "Notes for the preparer. They are not part of the report."
        (folder / NOTES).write_bytes(("\n\n".join([heading, *paragraphs]) + "\n").encode())
