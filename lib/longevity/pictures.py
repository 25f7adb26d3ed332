"""Turning a logo or a cell's picture into one that browsers, the PDF and Word all show alike."""

import io
from contextlib import suppress
from typing import Any, NamedTuple

from longevity.errors import InputError
from longevity.findings import Kind

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")
_ORIENTATION = 0x0112  # the EXIF tag by which a camera says which way is up


class Picture(NamedTuple):
    media_type: str
    content: bytes
    width: int  # in pixels
    height: int


def printable_picture(content: bytes, label: str) -> Picture:
    """An upright PNG or JPEG in sRGB colours. Its format is told from its content, and an ordinary one is unchanged."""
    from PIL import Image, ImageOps

    try:
        picture: Any = Image.open(io.BytesIO(content), formats=_FORMATS)
        picture.load()
        is_upright = picture.getexif().get(_ORIENTATION, 1) == 1
        is_plain = picture.mode in ("RGB", "RGBA") and "icc_profile" not in picture.info
        if picture.format in ("PNG", "JPEG") and is_upright and is_plain:
            return Picture(f"image/{picture.format.lower()}", content, *picture.size)
        kind = "jpeg" if picture.format in ("JPEG", "MPO") else "png"
        picture = _in_srgb(ImageOps.exif_transpose(picture))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):  # Pillow's errors for a bad file
        raise InputError.that(
            Kind.UNREADABLE, label, "is not a readable PNG, JPEG or SVG image. Save the picture again as one of those."
        ) from None
    picture.info.clear()
    picture.save(saved := io.BytesIO(), kind, quality=95, subsampling=0)
    return Picture(f"image/{kind}", saved.getvalue(), *picture.size)


def _in_srgb(picture: Any) -> Any:
    """The picture in 8-bit sRGB. It is converted by its own colour profile, if it has a usable one."""
    from PIL import ImageCms

    profile = picture.info.get("icc_profile")
    if picture.mode.startswith("I"):  # 16-bit grey, which `convert` would clip to white
        picture = picture.convert("I").point(lambda level: level / 257).convert("L")
    opacity = picture.convert("RGBA").getchannel("A") if picture.has_transparency_data else None
    if picture.mode not in ("CMYK", "L"):
        picture = picture.convert("RGBA").convert("L" if picture.mode == "LA" else "RGB")
    if profile:
        with suppress(ImageCms.PyCMSError):
            picture = ImageCms.profileToProfile(
                picture, io.BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB"
            )
    picture = picture.convert("RGB")
    if opacity:
        picture.putalpha(opacity)
    return picture
