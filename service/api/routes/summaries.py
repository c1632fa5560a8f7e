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

_ANY_RESULT = {"required": True, "content": {"application/json": {"schema": {"type": "object"}}}}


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


@router.post("/summaries", openapi_extra={"requestBody": _ANY_RESULT})
async def summarise_result(request: Request, service: Service) -> Summary:
    """What a job's /summary gives, for a result that you send. Stores nothing."""
    return await service.intake.handle(request, on_json=_summary_of)
