"""The OpenAPI document, generated from the routes and their pydantic models."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

from flask import current_app
from pydantic import BaseModel, TypeAdapter

from mainshare_schemas.documents import PublishedSchemas
from mainshare_schemas.messages import Problem

View = TypeVar("View", bound=Callable[..., Any])


@dataclass(frozen=True)
class _Description:
    answer: TypeAdapter[Any]
    body: TypeAdapter[Any] | None
    query: Mapping[str, Any]
    token: bool


_DESCRIPTIONS: dict[Callable[..., Any], _Description] = {}


def described(
    answer: type[BaseModel],
    *,
    body: type[BaseModel] | TypeAdapter[Any] | None = None,
    query: Mapping[str, Any] | None = None,
    token: bool = True,
) -> Callable[[View], View]:
    """Put a route in the document, with its docstring as the summary."""

    def note(view: View) -> View:
        _DESCRIPTIONS[view] = _Description(
            TypeAdapter(answer), TypeAdapter(body) if isinstance(body, type) else body, query or {}, token
        )
        return view

    return note


def document() -> dict[str, Any]:
    """Describe the running application."""
    schemas: dict[str, Any] = {}

    def content(adapter: TypeAdapter[Any], media_type: str = "application/json") -> dict[str, Any]:
        references, whole = TypeAdapter.json_schemas(
            [(0, "validation", adapter)], ref_template="#/components/schemas/{model}", schema_generator=PublishedSchemas
        )
        schemas.update(whole["$defs"])
        return {media_type: {"schema": references[0, "validation"]}}

    paths: dict[str, dict[str, Any]] = {}
    for rule in current_app.url_map.iter_rules():
        view = current_app.view_functions[rule.endpoint]
        if (about := _DESCRIPTIONS.get(view)) is None:
            continue
        (method,) = (rule.methods or set()) - {"HEAD", "OPTIONS"}
        paths.setdefault(rule.rule, {})[method.lower()] = {
            "operationId": view.__name__,
            "summary": view.__doc__,
            "security": [{"member": []}] if about.token else [],
            "parameters": [{"name": name, "in": "query", "schema": schema} for name, schema in about.query.items()],
            **({"requestBody": {"required": True, "content": content(about.body)}} if about.body else {}),
            "responses": {
                "200": {"description": "Done.", "content": content(about.answer)},
                "default": {
                    "description": "Refused.",
                    "content": content(TypeAdapter(Problem), "application/problem+json"),
                },
            },
        }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Mainshare hub", "version": version("mainshare")},
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": {"member": {"type": "http", "scheme": "bearer"}}},
    }
