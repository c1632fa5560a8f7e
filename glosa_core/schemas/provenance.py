"""The options of a run, recorded so that every release's client can read them."""

from typing import Any, ClassVar, Self, TypeVar, cast

from pydantic import (
    BaseModel,
    ModelWrapValidatorHandler,
    SerializerFunctionWrapHandler,
    field_serializer,
    model_validator,
)

from glosa_core.schemas.base import RequestModel, ResultModel

_Options = TypeVar("_Options", bound=RequestModel)


def as_resolved(options: _Options, resolved: dict[str, Any]) -> _Options:
    """With the values that a run worked out. Only what the request named still counts as set."""
    values = {**dict(options), **resolved}
    return cast(_Options, type(options).model_construct(set(options.model_fields_set), **values))


class OptionsProvenance(ResultModel):
    """A provenance with `options`, which released clients parse as their own strict request.

    So in JSON an option that is newer than its kind of job stands there only if the request named
    it, while `resolved` holds them all. In Python, `options` always has every value as used.
    """

    first_options: ClassVar[frozenset[str]]
    """Those of the first release that had this kind of job. Never add to them."""

    software_version: str
    input_sha256: str
    """A hash of the cores as they were sent."""
    resolved: dict[str, Any] | None = None
    """Every option as used: sent again with the same cores, they repeat the run. Null in a
    result that was stored before release 0.3."""

    @classmethod
    def of(cls, software_version: str, input_sha256: str, options: BaseModel) -> Self:
        return cls.model_validate(
            {
                "software_version": software_version,
                "input_sha256": input_sha256,
                "options": options,
                "resolved": options.model_dump(mode="json"),
            }
        )

    @model_validator(mode="wrap")
    @classmethod
    def _fill_options(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        provenance = handler(data)
        options = vars(provenance)["options"]
        if provenance.resolved is not None:
            # A later release's options are ignored, as are all unknown fields of a result.
            unnamed = type(options).model_fields.keys() - options.model_fields_set
            newer = (unnamed - cls.first_options) & provenance.resolved.keys()
            filled = options.model_validate({name: provenance.resolved[name] for name in newer})
            values = {name: getattr(filled, name) for name in newer}
            vars(provenance)["options"] = as_resolved(options, values)
        return provenance

    @field_serializer("options", mode="wrap", check_fields=False)
    def _for_released_clients(self, options: Any, handler: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # With no return type, the JSON schema stays that of the options.
        readable = self.first_options | options.model_fields_set
        return {name: value for name, value in handler(options).items() if name in readable}
