"""Every setting of the service and the workers. Each is read from an SMC_ variable."""

import base64
import binascii
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, NonNegativeFloat, PositiveInt, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError
from sqlalchemy import URL

from api_schemas.field_errors import field_errors
from dsm.errors import InputError

_MIB = 1 << 20
_Seconds = Annotated[float, Field(gt=0, le=1e8)]
_SHORTEST_SECRET_BYTES = 24


class Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SMC_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("smc-data")
    database_url: str | None = Field(default=None, repr=False)
    database_connections: int = Field(default=10, ge=4, le=1000)
    broker_url: str | None = Field(default=None, repr=False)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    lease_s: _Seconds = 10.0
    max_attempts: PositiveInt = 3
    max_run_s: _Seconds = 3600.0
    stop_grace_s: NonNegativeFloat = 3.0
    max_api_silence_s: _Seconds = 30.0
    retention_days: float = Field(default=30.0, ge=0, le=36500)
    reports_kept_per_line: PositiveInt | None = None

    max_body_bytes: PositiveInt = 32 * _MIB
    max_problem_file_bytes: PositiveInt = 768 * _MIB
    max_unpacked_bytes: PositiveInt = 768 * _MIB
    max_lines: PositiveInt = 200
    max_tones: PositiveInt = 8192
    max_job_memory_bytes: PositiveInt = 4096 * _MIB
    max_queued_jobs: PositiveInt = 20_000

    webhooks: dict[str, SecretStr] = {}
    webhook_retry_s: tuple[_Seconds, ...] = (5, 30, 300, 1800, 7200, 18000, 36000)

    @property
    def sqlite_file(self) -> Path:
        return self.data_dir.expanduser().absolute() / "smc.sqlite3"

    @property
    def effective_database_url(self) -> str:
        return self.database_url or URL.create("sqlite", database=str(self.sqlite_file)).render_as_string()

    @field_validator("broker_url")
    @classmethod
    def _check_broker(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("redis://", "rediss://", "redis+socket://")):
            raise ValueError("must start with redis://, rediss:// or redis+socket://")
        return url

    @field_validator("webhooks")
    @classmethod
    def _check_webhooks(cls, webhooks: dict[str, SecretStr]) -> dict[str, SecretStr]:
        for url, secret in webhooks.items():
            parts = urlsplit(url)
            if parts.scheme not in ("http", "https") or not parts.hostname:
                raise ValueError(f"{url!r} is not an http or https URL")
            try:
                key = base64.b64decode(secret.get_secret_value().removeprefix("whsec_"), validate=True)
            except binascii.Error:
                key = b""
            if len(key) < _SHORTEST_SECRET_BYTES:
                raise ValueError(f"the secret of {url} must be whsec_ and the base64 of 24 or more bytes")
        return webhooks


def load_config(data_dir: Path | None = None) -> Config:
    try:
        return Config() if data_dir is None else Config(data_dir=data_dir)
    except ValidationError as error:
        first = field_errors(error.errors())[0]
        raise InputError(f"SMC_{first.field.upper()}", first.cause) from None
    except SettingsError as error:
        raise InputError(
            "SMC_WEBHOOKS or SMC_WEBHOOK_RETRY_S", f"is not valid JSON: {error.__cause__}"
        ) from None
