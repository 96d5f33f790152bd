"""The utility's logo, embedded so that the report stays one file."""

import base64

from mainshare_client.settings.settings_file import Settings
from mainshare_schemas.errors import DataError

_MAX_LOGO_MB = 2
MAX_LOGO_BYTES = _MAX_LOGO_MB * 2**20
# An SVG file may start with a declaration and comments, so its tag is looked for this far in.
_SVG_TAG_WITHIN_BYTES = 4096


def logo_address(settings: Settings) -> str | None:
    """Give the logo that the settings name as a data URL, or None if they name none.

    The URL is for an <img> element, in which an SVG runs no script and fetches nothing.

    Raises:
        DataError: If the file is missing, too large, or not a PNG, JPEG or SVG picture.
    """
    if not settings.logo:
        return None
    path = settings.file(settings.logo)
    if not path.is_file():
        raise DataError(f"There is no file {path}, which the settings name as the logo. Check the name and the folder.")
    with path.open("rb") as file:
        # One byte over the limit is enough to show that the file is too large.
        content = file.read(MAX_LOGO_BYTES + 1)
    return f"data:image/{picture_type(content)};base64,{base64.b64encode(content).decode()}"


def picture_type(content: bytes) -> str:
    """Tell a logo's media subtype from its first bytes, whatever the file is called.

    Raises:
        DataError: If it is too large, or not a PNG, JPEG or SVG picture.
    """
    if len(content) <= MAX_LOGO_BYTES:
        if content.startswith(b"\x89PNG"):
            return "png"
        if content.startswith(b"\xff\xd8"):
            return "jpeg"
        if b"<svg" in content[:_SVG_TAG_WITHIN_BYTES]:
            return "svg+xml"
    raise DataError(f"The logo must be a PNG, JPEG or SVG file of at most {_MAX_LOGO_MB} MB. Save it so.")
