"""The utility's logo, as part of the report's one file."""

import base64

from mainshare_client.settings.settings_file import Settings
from mainshare_schemas.errors import DataError

MAX_LOGO_BYTES = 2 * 2**20


def logo_address(settings: Settings) -> str | None:
    """Give the logo as an address that holds it. In an image, an SVG runs no script and fetches nothing."""
    if not settings.logo:
        return None
    path = settings.file(settings.logo)
    if not path.is_file():
        raise DataError(f"There is no file {path}, which the settings name as the logo. Check the name and the folder.")
    with path.open("rb") as file:
        content = file.read(MAX_LOGO_BYTES + 1)
    return f"data:image/{picture_type(content)};base64,{base64.b64encode(content).decode()}"


def picture_type(content: bytes) -> str:
    """Tell a logo's type by what it holds."""
    kinds = {
        "png": content.startswith(b"\x89PNG"),
        "jpeg": content.startswith(b"\xff\xd8"),
        "svg+xml": b"<svg" in content[:4096],
    }
    if len(content) > MAX_LOGO_BYTES or not any(kinds.values()):
        raise DataError(
            f"The logo must be a PNG, JPEG or SVG file of at most {MAX_LOGO_BYTES // 2**20} MB. Save it so."
        )
    return next(kind for kind, fits in kinds.items() if fits)
