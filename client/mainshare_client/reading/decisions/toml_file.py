"""Reading a TOML file of settings, however Notepad saved it."""

import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from mainshare_client.reading.raw.encodings import guess_encoding
from mainshare_client.reading.raw.limits import MAX_SETTINGS_BYTES, check_file
from mainshare_schemas.documents import describe_validation_error
from mainshare_schemas.errors import DataError
from mainshare_schemas.remedies.messages import Remedy

Settings = TypeVar("Settings", bound=BaseModel)

_DOS_END_OF_FILE = "\x1a"


def read_toml(path: Path, model: type[Settings], remedy: Remedy) -> Settings:
    """Read a TOML file and check it against a pydantic model.

    Args:
        path: The file, in any usual encoding.
        model: The class of the result.
        remedy: Where the user can see valid settings, in case theirs do not fit the model.

    Raises:
        DataError: If the file cannot be read, is not TOML, or does not fit the model.
    """
    check_file(path, MAX_SETTINGS_BYTES)
    try:
        encoding = guess_encoding(path).encoding
        text = path.read_text(encoding).rstrip(_DOS_END_OF_FILE)
        return model.model_validate(tomllib.loads(text))
    except (OSError, UnicodeError) as error:
        raise DataError(f"Cannot read {path}: {error}. Save it again as UTF-8 text.") from None
    except tomllib.TOMLDecodeError as error:
        raise DataError(
            f'{path.name} is not valid TOML: {error}. Text goes in straight double quotes, as in name = "text".'
        ) from None
    except RecursionError:
        raise DataError(f"{path.name} is nested too deeply to be a file of settings.", remedy=remedy) from None
    except ValidationError as error:
        raise DataError(describe_validation_error(error, path.name), remedy=remedy) from None
