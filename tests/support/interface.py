"""The public interface as lines of text, one a promise. Run it to take a release's snapshot."""

import importlib
import inspect
import pkgutil
from types import SimpleNamespace

from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel
from typer.main import get_command

import glosa_core
import glosa_core.schemas
from glosa_core.schemas.files import ReadChoices
from service.api.app import create_app
from service.api.protocol.metrics import exposition, observe_request
from service.cli import app
from worker.settings import Settings


def parameters(path, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD and function is glosa_core.read_file:
            for choice in ReadChoices.model_fields:
                yield from (f"{path}({choice}=)", f"{path}({choice}) is optional")
            continue
        name = parameter.name
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            yield f"{path}({name}=)"
        if parameter.kind not in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD):
            yield f"{path}({name}) is argument {place}"
        if parameter.default is not parameter.empty:
            yield f"{path}({name}) is optional"


def described(path, thing):
    yield path
    if inspect.isfunction(thing):
        yield from parameters(path, thing)
    elif inspect.isclass(thing) and issubclass(thing, BaseModel):
        for name, field in thing.model_fields.items():
            yield f"{path}.{field.alias or name}"
            if not field.is_required():
                yield f"{path}.{field.alias or name} is optional"
    elif inspect.isclass(thing):
        yield from (f"{path} is a {base.__name__}" for base in thing.__mro__[1:-1])
        for name in vars(thing):
            if name in ("__init__", "__enter__") or not name.startswith("_"):
                member = inspect.getattr_static(thing, name)
                yield from described(f"{path}.{name}", getattr(member, "__func__", member))


def python_names():
    schemas = [f"schemas.{each.name}" for each in pkgutil.iter_modules(glosa_core.schemas.__path__)]
    for end in ("", ".errors", ".simulation", *(f".{name}" for name in schemas)):
        module = importlib.import_module(f"glosa_core{end}")
        defined_here = [
            name
            for name, thing in vars(module).items()
            if not name.startswith("_") and getattr(thing, "__module__", None) == module.__name__
        ]
        for name in getattr(module, "__all__", defined_here):
            yield from described(f"{module.__name__}.{name}", getattr(module, name))


def routes():
    schema = create_app(Settings()).openapi()
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            yield from (f"{route} answers {status}" for status in operation["responses"])
            for parameter in operation.get("parameters", ()):
                yield f"{route} takes {parameter['name']} in the {parameter['in']}"
            for media in operation.get("requestBody", {}).get("content", ()):
                yield f"{route} takes {media}"
    for name, model in schema["components"]["schemas"].items():
        # FastAPI adds these endings once a model's schema differs between the two directions.
        name = name.removesuffix("-Input").removesuffix("-Output")
        for field, shape in model.get("properties", {}).items():
            yield f"JSON {name}.{field}"
            for variant in shape.get("anyOf", [shape]):
                yield from (
                    f"JSON {name}.{field} may be {word}" for word in variant.get("enum", ())
                )


def commands(command, path):
    yield path
    for parameter in command.params:
        yield from (f"{path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{path} {name}")


def metrics():
    observe_request("GET", "/healthz", 200, 0)
    figures = dict.fromkeys(("ended:failed", "ticks:ran", "webhooks:delivered"), 1)
    figures |= {"memory_used": 1, "memory_cap": 2}
    store = SimpleNamespace(statistics=lambda: figures, refusal_of_new_jobs=lambda: None)
    text = exposition(store).decode()
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            yield f"metric {sample.name}"
            yield from (f"metric {sample.name} by {label}" for label in sample.labels)


def interface():
    settings = (f"setting GLOSA_{name.upper()}" for name in Settings.model_fields)
    return {*python_names(), *routes(), *commands(get_command(app), "glosa"), *settings, *metrics()}


if __name__ == "__main__":
    print("\n".join(sorted(interface())))
