"""Where the outside services are, and the limits on what they send."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator
from pydantic_settings import BaseSettings


def _base_url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.port == 0:
        raise ValueError("should be an http or https URL without a query")
    return text.rstrip("/")


BaseUrl = Annotated[str, AfterValidator(_base_url)]


class FeedSettings(BaseSettings):
    ea_url: BaseUrl = "https://environment.data.gov.uk/flood-monitoring"
    ea_hydrology_url: BaseUrl = "https://environment.data.gov.uk/hydrology"
    usgs_url: BaseUrl = "https://api.waterdata.usgs.gov/ogcapi/v1"
    usgs_key: SecretStr | None = None
    open_meteo_url: BaseUrl = "https://api.open-meteo.com"
    open_meteo_archive_url: BaseUrl = "https://archive-api.open-meteo.com"
    open_meteo_ensemble_url: BaseUrl = "https://ensemble-api.open-meteo.com"
    open_meteo_key: SecretStr | None = None

    feed_timeout_seconds: float = Field(90, gt=0, le=600)
    max_feed_mb: float = Field(64, gt=0)
    allow_internal_feeds: bool = False

    @field_validator("usgs_key", "open_meteo_key")
    @classmethod
    def _fits_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not all("!" <= character <= "~" for character in key.get_secret_value()):
            raise ValueError("should be plain ASCII without spaces")
        return key
