"""The sentences for a result that was saved, whose job may be long gone."""

from typing import Any

from fastapi import APIRouter, Request

from glosa_core.errors import refusal
from glosa_core.schemas.base import parse_request
from glosa_core.schemas.summary import Summary
from glosa_core.views.answer import summarise
from service.api.context import Service
from service.api.contract.views import result_files
from service.api.protocol.problems import documented
from worker.intake.limits import field_of
from worker.kinds.registry import KINDS
from worker.store import Store

router = APIRouter(tags=["results"], responses=documented(413, 415))

_CORE = {"name": "north", "n_samples": 120, "n_dropped": 0, "age_min": 0, "age_max": 600}
_FIT = {"variance_explained": 0, "noise": {"white_sigma": 1, "red": []}}
# A result in which nothing was found, with its curves cut to two points.
_CURVE = {"frequency": [0.01, 0.05]}
_EXAMPLE = {
    "kind": "analysis",
    "time_unit": "kyr",
    "age_unit": "kyr BP",
    "reference_age": 0,
    "reference_core": "north",
    "components": [],
    "candidates": [],
    "spectrum": {"frequency": [], "width": [], "power": []},
    "periodograms": _CURVE | {"mean": [0.02, 0.01], "stacked": [0.02, 0.01]},
    "significance": _CURVE | {"amplitude": [0.5, 0.5], "power": [0.12, 0.12]},
    "cores": [_CORE | _FIT | {"value_unit": "‰", "age_correlation": 150}],
    "warnings": [],
    "provenance": {
        "software_version": "0.3.0",
        "input_sha256": "",
        "options": {"period_min": 20, "period_max": 100},
    },
}
_CONTENT = {"application/json": {"schema": {"type": "object"}, "example": _EXAMPLE}}


def _summary_of(store: Store, data: Any) -> Summary:
    # Release 0.1 wrote no `kind`, and had two that have a summary.
    first_kind = "analysis" if field_of(data, "windows") is None else "evolutive"
    kind = field_of(data, "kind") or first_kind
    if not isinstance(kind, str) or "summary" not in result_files(kind):
        raise refusal("it is not a kind of result that has a summary", field="kind")
    result: Any = parse_request(KINDS[kind].result, data)
    try:
        return summarise(result)
    except (ArithmeticError, LookupError, ValueError):
        raise refusal("its parts do not fit together, so GLOSA did not write it") from None


@router.post("/summaries", openapi_extra={"requestBody": {"required": True, "content": _CONTENT}})
async def summarise_result(request: Request, service: Service) -> Summary:
    """What a job's /summary gives, for a result that you send. Stores nothing."""
    return await service.intake.handle(request, on_json=_summary_of)
