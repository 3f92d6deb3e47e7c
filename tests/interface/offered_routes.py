"""Describes the service: each route and method with its query parameters and the fields of its body."""

import re
import tempfile
from contextlib import ExitStack
from unittest.mock import patch

from fastapi import FastAPI

from sootline.service.app import application
from sootline.service.fdsn import event, station
from sootline.service.site import Served, Settings

# The FDSN's queries parse their own parameters, so FastAPI does not know them.
_PARSED = {"/fdsnws/event/1/query": event._PARAMETERS, "/fdsnws/station/1/query": station._PARAMETERS}


def described():
    schema, plain_paths = _schema()
    found = {f"route GET {path}": {} for path in plain_paths}
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            taken = dict(_taken(operation, schema["components"]["schemas"]))
            taken |= {f"?{name}": False for each in _PARSED.get(path, ()) for name in (each.name, each.alias) if name}
            found[f"route {method.upper()} {re.sub(r'{[^}]*}', '{}', path)}"] = {
                "named": list(taken),
                "required": [name for name, is_required in taken.items() if is_required],
            }
    return found


def _schema():
    """Return an OpenAPI description that hides no page, and the paths that are served besides."""
    include = FastAPI.include_router

    def include_openly(app, router, **options):
        for route in router.routes:
            stack.enter_context(patch.object(route, "include_in_schema", True, create=True))
        include(app, router, **options | {"include_in_schema": True})

    with ExitStack() as stack:
        stack.enter_context(patch.object(FastAPI, "include_router", include_openly))
        archive = stack.enter_context(Served(stack.enter_context(tempfile.TemporaryDirectory())))
        app = application(archive, Settings())
        return app.openapi(), [route.path for route in app.routes if type(route).__module__.startswith("starlette")]


def _taken(operation, models):
    """Yield each parameter and field, and whether it is required."""
    for parameter in operation.get("parameters", ()):
        if parameter["in"] == "query":
            yield f"?{parameter['name']}", parameter["required"]
        elif parameter["in"] == "path":
            yield from ((f"/{choice}", False) for choice in parameter["schema"].get("enum", ()))
    for content in operation.get("requestBody", {}).get("content", {}).values():
        yield from _fields("body", content["schema"], models, operation["requestBody"].get("required", False))


def _fields(prefix, schema, models, is_required):
    schema = models[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    for part in (*schema.get("anyOf", ()), *schema.get("allOf", ()), *filter(None, [schema.get("items")])):
        yield from _fields(prefix, part, models, is_required)
    for name, field in schema.get("properties", {}).items():
        yield f"{prefix}.{name}", (is_needed := is_required and name in schema.get("required", ()))
        yield from _fields(f"{prefix}.{name}", field, models, is_needed)
