"""The additions to the published model, so that each can be left out to see what it earns."""

from enum import StrEnum


class Part(StrEnum):
    SNOW = "snow store"
    SOIL = "soil moisture store"
    STORM = "storm wetness"
    SPEEDING = "stores that quicken with flow"
    RISE = "smooth rise"
    NOWCAST = "expected rain"
    CORRECTION = "correction by lead"
    NETWORK = "state-dependent errors"
    WIDTHS = "online widths"
