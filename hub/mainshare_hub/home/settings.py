"""The administrator's settings, and reading and writing their file, `hub.toml`."""

import re
import tomllib
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

import tomlkit
from huey import crontab
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from mainshare_models.artifacts.starter import STARTER
from mainshare_models.families.registry import FAMILIES
from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.defaults import DEFAULT_FAMILY
from mainshare_schemas.documents import describe_validation_error
from mainshare_schemas.errors import SetupError
from mainshare_schemas.messages import hub_address

SETTINGS_FILE = "hub.toml"
DEFAULT_BACKUP_FOLDER = "backups"
MAX_TERMS_LENGTH = 15_000

_MAIL_ADDRESS_CHARACTERS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[a-z0-9.-]{1,189}", re.ASCII | re.IGNORECASE)


class Settings(BaseModel):
    """The contents of `hub.toml`. Each field's description becomes its comment in a new file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format_version: Literal[1] = 1
    url: str = Field(description="The address at which members reach the hub.")
    database_url: str = Field(
        default="", description="Empty for SQLite in this folder, or postgresql://USER:PASSWORD@HOST/NAME."
    )
    public: bool = Field(default=False, description="Whether anyone may download models without a token.")
    schedule: str = Field(default="0 3 * * *", description="When to republish, as cron in UTC; empty for never.")
    hold_for_approval: bool = Field(
        default=False, description="Whether a release that passes the gate still waits for you."
    )
    least_members: int = Field(default=3, ge=1, description="The fewest members behind a pooled model.")
    family: str = Field(default=DEFAULT_FAMILY, description="The family of `global` and of reference models.")
    base_model: str = Field(
        default=STARTER,
        description='What the default family builds on: "starter", a model file in this folder, or "" for nothing.',
    )
    more_families: list[str] = Field(default=[], description="Further pooled models, published as global-FAMILY.")
    seed: int = Field(default=0, ge=0, lt=2**31, description="The seed for training.")
    dask_scheduler: str = Field(default="", description="A Dask scheduler for the folds, such as tcp://127.0.0.1:8786.")
    invitation_days: int = Field(default=14, ge=1, le=365, description="How long an invitation lasts.")
    signature_days: int = Field(default=45, ge=3, le=365, description="How long signatures last, and so a bundle.")
    uploads_an_hour: int = Field(default=20, ge=1, description="The most uploads from one member.")
    trusted_proxy: str = Field(
        default="127.0.0.1", description='The address of the TLS proxy, whose X-Forwarded-For is believed; "*" for any.'
    )
    backup_folder: str = Field(
        default=DEFAULT_BACKUP_FOLDER,
        description="Where the worker writes a backup each day: a folder in this one, or a full path.",
    )
    backups_kept: int = Field(
        default=7,
        ge=0,
        le=365,
        description="How many of those to keep, and so for how many days withdrawn data last; 0 to make none.",
    )

    terms: str = Field(
        default="",
        max_length=MAX_TERMS_LENGTH,
        description="Data-sharing terms that a member must accept to contribute.",
    )
    smtp_host: str = Field(default="", description="The server that sends e-mail; empty for no e-mail.")
    smtp_port: int = Field(default=587, ge=1, le=65535, description="Its port.")
    smtp_security: Literal["starttls", "tls", "none"] = Field(
        default="starttls", description='"starttls", "tls", or "none" for a relay that takes no password.'
    )
    smtp_user: str = Field(default="", description="Its user, if it wants one.")
    smtp_password: str = Field(
        default="", repr=False, description="Its password, unless in MAINSHARE_HUB_SMTP_PASSWORD."
    )
    mail_from: str = Field(default="", description="The address from which e-mail comes.")
    mail_to: list[str] = Field(default=[], description="The administrators' addresses.")

    _check_url = field_validator("url")(hub_address)

    @field_validator("schedule")
    @classmethod
    def _check_schedule(cls, schedule: str) -> str:
        _parse_cron(schedule)
        return schedule.strip()

    @field_validator("family", "more_families")
    @classmethod
    def _check_families(cls, value: str | list[str]) -> str | list[str]:
        names = [value] if isinstance(value, str) else value
        unknown = set(names) - FAMILIES.keys()
        if unknown:
            raise ValueError(f"there is no family {', '.join(sorted(unknown))}; choose from {', '.join(FAMILIES)}")
        return value

    @model_validator(mode="after")
    def _check_mail_settings(self) -> Self:
        addresses = list(self.mail_to)
        if self.smtp_host:
            addresses.append(self.mail_from)
        # Earlier releases took some malformed addresses, and their hubs must still open. The portal warns of those.
        if not all(_is_safe_in_a_header(address) for address in addresses):
            raise ValueError("mail_from and each of mail_to must be one address, such as hub@example.org")
        if self.smtp_user and self.smtp_security == "none":
            raise ValueError('a password must not cross the network in the clear: set smtp_security to "starttls"')
        return self

    @property
    def is_scheduled(self) -> Callable[[datetime], bool]:
        """A function that tells whether the schedule starts a run in a given minute, in UTC."""
        return _parse_cron(self.schedule)


def is_mail_address(text: str) -> bool:
    """Tell whether a text is one plain, well-formed address."""
    if not _is_safe_in_a_header(text):
        return False
    mailbox, _, domain = text.partition("@")
    # A dot stands only between two parts. With one at its end, Python's parser takes an address for an empty one.
    has_stray_dot = "" in mailbox.split(".") or "" in domain.split(".")
    has_stray_hyphen = any(label != label.strip("-") for label in domain.split("."))
    return not has_stray_dot and not has_stray_hyphen


def _is_safe_in_a_header(address: str) -> bool:
    # In a header, "=?" would start an encoded word, which can hold a new line.
    return _MAIL_ADDRESS_CHARACTERS.fullmatch(address) is not None and "=?" not in address


def _parse_cron(schedule: str) -> Callable[[datetime], bool]:
    """Turn five cron fields into a function that tells whether they match a minute. An empty schedule matches none."""
    if not schedule.strip():
        return lambda _: False
    try:
        minute, hour, day, month, weekday = schedule.split()
        matches: Callable[[datetime], bool] = crontab(minute, hour, day, month, weekday, strict=True)
    except ValueError:
        raise ValueError('write five cron fields (minute, hour, day, month, weekday), such as "0 3 * * 1"') from None
    return matches


def validate_settings(values: dict[str, Any]) -> Settings:
    """Build settings from plain values, and raise a `SetupError` that names what is wrong with them."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise SetupError(describe_validation_error(error, SETTINGS_FILE)) from None


def read_settings(home: Path) -> Settings:
    """Read the settings of the hub in `home`, and raise `SetupError` if they are missing or wrong."""
    path = home / SETTINGS_FILE
    try:
        return validate_settings(tomllib.loads(path.read_text("utf-8-sig")))
    except FileNotFoundError:
        raise SetupError(
            f"There is no hub in {home}. Run `mainshare-hub init --url URL`, or set MAINSHARE_HUB_HOME."
        ) from None
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise SetupError(f"{path} is not valid TOML: {error}. Correct it.") from None


def write_settings(home: Path, settings: Settings) -> None:
    """Write a new `hub.toml`, with a comment on each setting."""
    document = tomlkit.document()
    for name, value in settings:
        if description := Settings.model_fields[name].description:
            document.add(tomlkit.nl()).add(tomlkit.comment(description))
        document.add(name, value)
    write_atomically(home / SETTINGS_FILE, tomlkit.dumps(document).encode(), private=True)


def change_settings(home: Path, **changes: Any) -> None:
    """Change some settings, keeping the administrator's comments. If the result is not valid, nothing is written."""
    document = tomlkit.parse((home / SETTINGS_FILE).read_text("utf-8-sig"))
    document.update(changes)
    validate_settings(document.unwrap())
    write_atomically(home / SETTINGS_FILE, tomlkit.dumps(document).encode(), private=True)
