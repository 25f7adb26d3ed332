"""The preparer's narrative and logo."""

import re

from longevity.inputs.sources import Sources
from longevity.pictures import printable_picture


def read_narrative(written: str, sources: Sources) -> str:
    """A piece of the preparer's narrative, as Markdown. If the setting names a file, it is read from that file."""
    if re.fullmatch(r"[^\n]*\.(md|markdown|txt)", written.strip(), re.IGNORECASE):
        return sources.small_file(written.strip()).text(sources.log)
    return written


def read_logo(written: str, sources: Sources) -> tuple[str, bytes]:
    """The image's media type and content."""
    file = sources.small_file(written)
    if re.match(rb"(?s)(\xef\xbb\xbf)?\s*(<.*)?<svg", file.content):
        return "image/svg+xml", file.content
    picture = printable_picture(file.content, file.label)
    return picture.media_type, picture.content
