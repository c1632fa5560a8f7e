"""The OpenAPI schema. Routes read their own bodies (see `intake`), so they declare them here."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service.api.problems import ProblemDetails

_REFERENCE = "#/components/schemas/{model}"
_models: list[type[BaseModel]] = [ProblemDetails]


def json_body(model: type[BaseModel], example: object) -> dict[str, Any]:
    """A route's `openapi_extra`, for a JSON body that is validated as `model`."""
    _models.append(model)
    schema = {"$ref": _REFERENCE.format(model=model.__name__)}
    content = {"application/json": {"schema": schema, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


class Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        if self.openapi_schema is None:
            schemas = super().openapi()["components"]["schemas"]
            _, declared = models_json_schema(
                [(model, "validation") for model in _models], ref_template=_REFERENCE
            )
            schemas.update(declared["$defs"])
        return super().openapi()
