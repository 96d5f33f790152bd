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
class _Operation:
    """What `document_route` was told about one route."""

    response: TypeAdapter[Any]
    body: TypeAdapter[Any] | None
    query: Mapping[str, Any]
    needs_token: bool
    operation_id: str


_OPERATIONS: dict[Callable[..., Any], _Operation] = {}


def document_route(
    response: type[BaseModel],
    *,
    body: type[BaseModel] | TypeAdapter[Any] | None = None,
    query: Mapping[str, Any] | None = None,
    needs_token: bool = True,
    operation_id: str | None = None,
) -> Callable[[View], View]:
    """Make a decorator that puts a route into the OpenAPI document. It checks nothing in a request.

    The function's docstring becomes the operation's summary.

    Args:
        response: The model of a successful response.
        body: The model of the request's body, if it has one.
        query: The JSON Schema of each query parameter, by its name.
        needs_token: Whether the route needs a member's token.
        operation_id: The name by which generated clients know the route, which must never change. By default it is
            the function's name.
    """

    def register(view: View) -> View:
        body_adapter = TypeAdapter(body) if isinstance(body, type) else body
        _OPERATIONS[view] = _Operation(
            TypeAdapter(response), body_adapter, query or {}, needs_token, operation_id or view.__name__
        )
        return view

    return register


def openapi_document() -> dict[str, Any]:
    """Build the OpenAPI document of the running application."""
    schemas: dict[str, Any] = {}
    paths: dict[str, dict[str, Any]] = {}
    for route in current_app.url_map.iter_rules():
        view = current_app.view_functions[route.endpoint]
        if view not in _OPERATIONS:
            continue
        # Flask adds these two to the one method that each route declares.
        (method,) = (route.methods or set()) - {"HEAD", "OPTIONS"}
        paths.setdefault(route.rule, {})[method.lower()] = _describe_operation(view, schemas)

    return {
        "openapi": "3.1.0",
        "info": {"title": "Mainshare hub", "version": version("mainshare")},
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": {"member": {"type": "http", "scheme": "bearer"}}},
    }


def _describe_operation(view: Callable[..., Any], schemas: dict[str, Any]) -> dict[str, Any]:
    """Build a route's entry, and add the models to which it refers to `schemas`."""
    operation = _OPERATIONS[view]
    entry: dict[str, Any] = {
        "operationId": operation.operation_id,
        "summary": view.__doc__,
        "security": [{"member": []}] if operation.needs_token else [],
        "parameters": [{"name": name, "in": "query", "schema": schema} for name, schema in operation.query.items()],
    }
    if operation.body:
        entry["requestBody"] = {"required": True, "content": _describe_content(operation.body, schemas)}

    success = _describe_content(operation.response, schemas)
    refusal = _describe_content(TypeAdapter(Problem), schemas, "application/problem+json")
    entry["responses"] = {
        "200": {"description": "Done.", "content": success},
        "default": {"description": "Refused.", "content": refusal},
    }
    return entry


def _describe_content(
    adapter: TypeAdapter[Any], schemas: dict[str, Any], media_type: str = "application/json"
) -> dict[str, Any]:
    """Describe a body by a reference to its model, and add that model's definitions to `schemas`."""
    references, definitions = TypeAdapter.json_schemas(
        [("body", "validation", adapter)],
        ref_template="#/components/schemas/{model}",
        schema_generator=PublishedSchemas,
    )
    schemas.update(definitions["$defs"])
    return {media_type: {"schema": references["body", "validation"]}}
