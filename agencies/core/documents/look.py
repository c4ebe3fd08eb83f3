"""A utility's logo and colour, made fit for pages, PDFs and mail."""

import io
import re
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile

LOGO_BOX = (720, 240)
MOST_PIXELS = 25_000_000
# White text must stand out on the colour by 4.5 to 1 (WCAG 2.1, 1.4.3), and the colour on a pale page.
BRIGHTEST = 0.15


def validate_colour(text: str) -> None:
    if not re.fullmatch(r"#[0-9a-fA-F]{6}", text):
        raise ValidationError(f"“{text}” is not a colour: write it as #1a6b54")


def as_logo(upload: Any) -> ContentFile[bytes]:
    """Redraws an uploaded picture as a small PNG, so that nothing else that the file held is served."""
    from PIL import Image, ImageOps

    try:
        with Image.open(upload, formats=("PNG", "JPEG")) as opened:
            if opened.width * opened.height > MOST_PIXELS:
                raise ValueError
            picture = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError):
        cause = f"“{upload.name}” is not a PNG or JPEG picture of at most {MOST_PIXELS // 10**6} megapixels"
        raise ValidationError({"logo": cause}) from None
    picture.thumbnail(LOGO_BOX)
    picture.save(content := io.BytesIO(), "PNG", optimize=True)
    return ContentFile(content.getvalue(), "logo.png")


def _luminance(channels: list[float]) -> float:
    red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def shades(colour: str) -> dict[str, str]:
    """Returns the colour, darkened as far as reading needs, and two darker shades of it."""
    channels = [byte / 255 for byte in bytes.fromhex(colour[1:])]
    while _luminance(channels) > BRIGHTEST:
        channels = [each * 0.97 for each in channels]
    parts = {"brand": 1, "deep": 0.78, "dark": 0.55}
    return {name: "#" + bytes(round(c * part * 255) for c in channels).hex() for name, part in parts.items()}
