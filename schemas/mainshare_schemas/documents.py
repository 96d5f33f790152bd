"""The base of every stored or transmitted document: a format name and a format version."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import ErrorDetails, core_schema

from mainshare_schemas.errors import DataError, MainshareError

Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]
ModelName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9-]{0,62}$")]

# A message about an invalid document is kept short, however much is wrong and however long its field names are.
_PROBLEMS_SHOWN = 3
_MAX_LOCATION_LENGTH = 80
_MAX_DETAILS_LENGTH = 600


class Part(BaseModel):
    """An immutable piece of a document. Fields from a later release are ignored, unless a subclass forbids them."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Document(Part):
    """A whole document. Subclasses pin `format` and `format_version` to literals.

    A subclass may also set `error`, the kind of error that `from_bytes` raises.
    """

    format: str
    format_version: int

    error: ClassVar[type[MainshareError]] = DataError

    def to_bytes(self) -> bytes:
        """Return the exact bytes that are stored or sent."""
        return self.model_dump_json().encode()

    @classmethod
    def from_bytes(cls, content: bytes, source: str) -> Self:
        """Parse and check a document; `source` names it in the error."""
        try:
            return cls.model_validate_json(content)
        except ValidationError as error:
            raise cls.error(describe_validation_error(error, source)) from None


def describe_validation_error(error: ValidationError, source: str) -> str:
    """Turn pydantic's report on an invalid document into a message for a user.

    Args:
        error: What pydantic raised.
        source: The document's name, with which the message starts, such as "The contribution" or a file's name.
    """
    problems = error.errors(include_url=False)
    for problem in problems:
        # A newer format may differ in any way, so the other problems would only mislead.
        is_about_version = problem["loc"][-1:] == ("format_version",)
        value = problem["input"]
        if is_about_version and isinstance(value, int) and value > 1:
            return (
                f"{source} is in format version {value}, from a newer release of Mainshare. "
                "Upgrade Mainshare to open it."
            )
    details = "; ".join(_describe_problem(problem) for problem in problems[:_PROBLEMS_SHOWN])
    return f"{source} is not valid: {details[:_MAX_DETAILS_LENGTH]}."


def _describe_problem(problem: ErrorDetails) -> str:
    """Write one problem as "path.to.field: what is wrong", leaving out either part if it is empty."""
    location = ".".join(str(step) for step in problem["loc"])[:_MAX_LOCATION_LENGTH]
    message = problem["msg"].removeprefix("Value error, ")
    return ": ".join(part for part in (location, message) if part)


# Programs find a schema by its name, so a class that is renamed keeps the name that it was released with.
_PUBLISHED_NAMES = {"MemberStatus": "Standing"}


def published_name(class_name: str) -> str:
    """Return the name under which a contract's schema is published."""
    return _PUBLISHED_NAMES.get(class_name, class_name)


class PublishedSchemas(GenerateJsonSchema):
    """Pydantic's generator of schemas, with the published names in titles and references."""

    def normalize_name(self, name: str) -> str:
        return published_name(super().normalize_name(name))

    def model_schema(self, schema: core_schema.ModelSchema) -> dict[str, Any]:
        json_schema = super().model_schema(schema)
        json_schema["title"] = published_name(json_schema["title"])
        return json_schema
