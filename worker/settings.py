"""Every setting, read from GLOSA_* environment variables. docs/settings.md describes them."""

import difflib
import os
import re
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    DirectoryPath,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from redis import RedisError
from redis.connection import ConnectionPool, parse_url

_MIB = 2**20
_OWNER = re.compile(r"[\w.@-]{1,64}")
_KEY = re.compile(r"[!-~]+")


def _split(text: Any) -> Any:
    if not isinstance(text, str):
        return text
    return [part.strip().rstrip("/").lower() for part in text.split(",") if part.strip()]


def _redis_options(url: str) -> dict[str, Any]:
    options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    if not url.startswith("unix://") and not re.fullmatch(r"/?[0-9]*/?", urlsplit(url).path):
        raise ValueError("the path is not a database's number")  # redis-py would take it for 0
    # A line that is made again in silence leaves Celery deaf, and a backup's scan incomplete.
    for name in ("health_check_interval", "retry_on_timeout", "retry_on_error", "decode_responses"):
        options.pop(name, None)
    ConnectionPool(**options).make_connection()  # refuses an unknown option; it does not connect
    return options


_List = Annotated[list[str], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="GLOSA_",
        env_ignore_empty=True,
        hide_input_in_errors=True,
        allow_inf_nan=False,
        frozen=True,
    )

    redis_url: SecretStr | None = None
    store_dir: DirectoryPath | None = None
    store_memory_bytes: PositiveInt | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: Annotated[list[tuple[str, SecretStr]], NoDecode] = []
    allow_anonymous: bool = False
    allowed_hosts: _List = []
    cors_origins: _List = []
    root_path: Annotated[str, Field(pattern=r"^(/[A-Za-z0-9._~-]+)*/?$")] = ""

    max_body_bytes: PositiveInt = 256 * _MIB
    max_numbers: PositiveInt = 16_000_000
    max_cores: PositiveInt = 500
    max_samples: PositiveInt = 2_000_000
    max_search_size: PositiveInt = 100_000
    max_cost_seconds: PositiveFloat = 1800
    max_request_seconds: Annotated[float, Field(gt=0, le=86400)] = 120
    max_request_memory_bytes: PositiveInt = 2048 * _MIB
    max_batch_jobs: PositiveInt = 1000
    max_queued_jobs: PositiveInt = 2000
    max_storage_bytes: PositiveInt = 2048 * _MIB
    max_schedules: PositiveInt = 100

    job_timeout_seconds: PositiveFloat = 3600
    job_memory_bytes: PositiveInt = 4096 * _MIB
    max_attempts: PositiveInt = 5
    lease_seconds: Annotated[float, Field(ge=2)] = 10
    quick_job_seconds: PositiveFloat = 5
    drain_seconds: Annotated[float, Field(ge=0)] = 5
    result_ttl_seconds: Annotated[float, Field(gt=0, le=1e10)] = 30 * 86400

    webhook_hosts: _List = []
    webhook_attempts: Annotated[int, Field(ge=1, le=20)] = 8

    @model_validator(mode="before")
    @classmethod
    def _drop_quotes(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Docker hands on the quotation marks of an env file that it reads as it stands."""
        quoted = re.compile(r"""\A(["'])(.*)\1\Z""")
        bare = {n: quoted.sub(r"\2", v) if isinstance(v, str) else v for n, v in given.items()}
        return {name: value for name, value in bare.items() if value != ""}

    @field_validator("api_keys", mode="before")
    @classmethod
    def _read_keys(cls, text: Any) -> Any:
        if not isinstance(text, str):
            return text
        entries = [entry.strip().partition(":") for entry in text.strip().strip(",").split(",")]
        for place, (owner, _, key) in enumerate(entries, 1):
            if not (_OWNER.fullmatch(owner) and _KEY.fullmatch(key)):
                raise ValueError(
                    f"entry {place} is not owner:key (an owner has letters, digits and ._@-; "
                    "a key has visible ASCII characters)"
                )
        if len({key for _, _, key in entries}) < len(entries):
            raise ValueError("the same key is listed twice")
        return [(owner, key) for owner, _, key in entries]

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        try:
            _redis_options(url.get_secret_value() if url else "redis://")
        except (ValueError, TypeError, RedisError):  # its message could quote a password
            raise ValueError(
                "is not a redis://, rediss:// or unix:// URL with options that redis-py knows"
            ) from None
        return url

    @field_validator("cors_origins")
    @classmethod
    def _check_origins(cls, origins: list[str]) -> list[str]:
        for origin in origins:
            if not re.fullmatch(r"https?://[^/*]+", origin):
                raise ValueError(f"{origin!r} is not an origin such as https://portal.example.org")
        return origins

    @field_validator("root_path")
    @classmethod
    def _drop_last_slash(cls, path: str) -> str:
        return path.rstrip("/")

    @property
    def store_url(self) -> str:
        if self.redis_url is None:
            raise ValueError("GLOSA_REDIS_URL is not set")
        return self.redis_url.get_secret_value()

    @property
    def store_options(self) -> dict[str, Any]:
        """The one reading of the URL, for the store and the broker alike: a pool's arguments."""
        return _redis_options(self.store_url)


def misspelt_variables() -> dict[str, str]:
    """Variables that are no setting, each with the unset one that it resembles."""
    given = {name[6:].lower() for name in os.environ if name.upper().startswith("GLOSA_")}
    known = {*Settings.model_fields, "data_dir"}
    return {
        f"GLOSA_{name.upper()}": f"GLOSA_{meant.upper()}"
        for name in sorted(given - known)
        for meant in difflib.get_close_matches(name, known, n=1, cutoff=0.75)
        if meant not in given
    }
