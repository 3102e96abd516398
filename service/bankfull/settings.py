"""Settings, read from BANKFULL_* variables."""

import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import NoDecode, SettingsConfigDict

from bankfull.errors import InvalidInputError
from bankfull.feed_settings import FeedSettings


class Settings(FeedSettings):
    model_config = SettingsConfigDict(env_prefix="BANKFULL_", env_ignore_empty=True, frozen=True)

    database_url: SecretStr = SecretStr("sqlite:///bankfull.db")
    drop_dir: Path | None = None
    dask_address: str | None = None
    processes: int | None = Field(None, ge=1)

    poll_seconds: float = Field(2, gt=0, le=30)
    wait_minutes: float = Field(5, ge=0, le=2880)
    max_silence_hours: float = Field(24, gt=0, le=8760)
    rain_forecast_max_age_hours: float = Field(24, gt=0, le=48)
    forecast_retention_days: float | None = Field(None, ge=1, le=36_500)
    reading_retention_days: float | None = Field(None, ge=30, le=100_000)
    auto_recalibrate: bool = False

    warning_probability: float = Field(0.3, ge=0.01, le=0.99)
    public_url: str | None = None
    cap_sender: str = Field("bankfull", pattern=r"^[A-Za-z0-9@._:/-]{1,200}$")
    exercise: bool = False
    allow_internal_webhooks: bool = False

    private_reads: bool = False
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    max_json_mb: float = Field(1, gt=0)
    max_upload_mb: float = Field(256, gt=0)
    max_reads_per_second: float = Field(1000, ge=0)
    max_writes_per_second: float = Field(200, ge=0)

    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @property
    def process_count(self) -> int:
        return self.processes or min(os.cpu_count() or 1, 4)

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split_at_commas(cls, value: object) -> object:
        if isinstance(value, str):
            return [part.strip() for part in value.split(",") if part.strip()]
        return value


def load_settings() -> Settings:
    """The environment's settings. An error names the variable and never repeats its value."""
    try:
        return Settings()
    except ValidationError as error:
        problems = (f"BANKFULL_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
        raise InvalidInputError("; ".join(problems)) from None
