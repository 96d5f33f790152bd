"""The base of every stored or transmitted document: a format name and a format version."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from mainshare_schemas.errors import DataError, MainshareError

Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]
ModelName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9-]{0,62}$")]

_PROBLEMS_SHOWN = 3


class Part(BaseModel):
    """A piece of a document. Fields added by a later release are passed over."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Document(Part):
    """A whole document. Subclasses pin `format` and `format_version` to literals."""

    format: str
    format_version: int

    error: ClassVar[type[MainshareError]] = DataError

    def to_bytes(self) -> bytes:
        """Give the exact bytes that are stored or sent."""
        return self.model_dump_json().encode()

    @classmethod
    def from_bytes(cls, content: bytes, source: str) -> Self:
        """Parse and check a document; `source` names it in the error."""
        try:
            return cls.model_validate_json(content)
        except ValidationError as error:
            raise cls.error(explain(error, source)) from None


def explain(error: ValidationError, source: str) -> str:
    """Turn pydantic's report into one sentence for a user."""
    problems = error.errors(include_url=False)
    for problem in problems:
        found = problem["input"]
        if problem["loc"][-1:] == ("format_version",) and isinstance(found, int) and found > 1:
            return (
                f"{source} is in format version {found}, from a newer release of Mainshare. "
                "Upgrade Mainshare to open it."
            )
    details = [
        ": ".join(filter(None, [".".join(map(str, p["loc"]))[:80], p["msg"].removeprefix("Value error, ")]))
        for p in problems[:_PROBLEMS_SHOWN]
    ]
    return f"{source} is not valid: {'; '.join(details)[:600]}."


# Programs find a schema by its name, so a class that is renamed keeps the name that it was released with.
_PUBLISHED_NAMES = {"MemberStatus": "Standing"}


def published_name(class_name: str) -> str:
    """Give the name under which a contract's schema is published."""
    return _PUBLISHED_NAMES.get(class_name, class_name)


class PublishedSchemas(GenerateJsonSchema):
    """Pydantic's generator of schemas, with the published names in titles and references."""

    def normalize_name(self, name: str) -> str:
        return published_name(super().normalize_name(name))

    def model_schema(self, schema: core_schema.ModelSchema) -> dict[str, Any]:
        json_schema = super().model_schema(schema)
        json_schema["title"] = published_name(json_schema["title"])
        return json_schema
