"""What is said of a stored core beside its samples: its tags, its position and free metadata."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from glosa_core.schemas.base import Number, RequestModel
from glosa_core.schemas.request import TagName

MOST_TAGS, MOST_METADATA_NAMES, MOST_METADATA_BYTES = 32, 64, 16_384
_DEEPEST_METADATA = 8


def _depth(value: Any) -> int:
    level, depth = [value], 0
    while containers := [each for each in level if isinstance(each, dict | list)]:
        level = [x for each in containers for x in (each.values() if type(each) is dict else each)]
        depth += 1
    return depth


def _within_limits(metadata: dict[str, Any]) -> dict[str, Any]:
    if _depth(metadata) > _DEEPEST_METADATA:
        raise ValueError(f"it is nested more than {_DEEPEST_METADATA} deep")
    try:
        size = len(json.dumps(metadata, ensure_ascii=False, allow_nan=False).encode())
    except (TypeError, ValueError):
        raise ValueError("it must be plain JSON, with no NaN or Infinity") from None
    if size > MOST_METADATA_BYTES:
        raise ValueError(f"it takes {size:,} bytes as JSON; the limit is {MOST_METADATA_BYTES:,}")
    return metadata


_Tags = Annotated[list[TagName], Field(max_length=MOST_TAGS)]
_Metadata = Annotated[
    dict[Annotated[str, Field(min_length=1, max_length=64)], Any],
    Field(max_length=MOST_METADATA_NAMES),
    AfterValidator(_within_limits),
]


class CoreDetails(RequestModel):
    """What to say of a stored core, for all its versions. Whatever is omitted stays as it is."""

    tags: _Tags | None = None
    """In place of those that it has. Capitals count."""
    add_tags: _Tags | None = None
    """Beside those that it has."""
    remove_tags: _Tags | None = None
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """In degrees north."""
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """In degrees east."""
    metadata: _Metadata | None = None
    """Your own names and values, in place of those that it has: up to 64, in 16 kB of JSON."""
