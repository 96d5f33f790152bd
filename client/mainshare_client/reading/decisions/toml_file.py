"""Reading a TOML file of settings, however Notepad saved it."""

import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from mainshare_client.reading.raw.encodings import guess_encoding
from mainshare_client.reading.raw.limits import MAX_SETTINGS_BYTES, check_file
from mainshare_schemas.documents import explain
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.messages import Remedy

Settings = TypeVar("Settings", bound=BaseModel)


def read_toml(path: Path, kind: type[Settings], remedy: Remedy) -> Settings:
    """Read and check a file; the `remedy` says where the user can see valid settings."""
    check_file(path, MAX_SETTINGS_BYTES)
    try:
        text = path.read_text(guess_encoding(path)[0]).rstrip("\x1a")
        return kind.model_validate(tomllib.loads(text))
    except (OSError, UnicodeError) as error:
        raise DataError(f"Cannot read {path}: {error}. Save it again as UTF-8 text.") from None
    except tomllib.TOMLDecodeError as error:
        raise DataError(
            f'{path.name} is not valid TOML: {error}. Text goes in straight double quotes, as in name = "text".'
        ) from None
    except RecursionError:
        raise DataError(f"{path.name} is nested too deeply to be a file of settings.", remedy=remedy) from None
    except ValidationError as error:
        raise DataError(explain(error, path.name), remedy=remedy) from None
