"""Logging: one JSON object a line, on standard error."""

import json
import logging
import re
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_SECRETS = re.compile(
    r"bf_[0-9a-f]{8}_[\w-]+|whsec_[\w+/=]+|(?<=://)[^/@\s\"]+(?=@)|(?:(?<=key=)|(?<=token=)|(?<=password=))[^&\s\"\\]+",
    re.IGNORECASE,
)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")[:-6] + "Z",
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return _SECRETS.sub("[secret]", json.dumps(entry, default=str))


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("bankfull", "uvicorn.error"):
        logging.getLogger(name).setLevel(level.upper())
    logging.getLogger("uvicorn.access").setLevel("INFO" if level == "debug" else "WARNING")
    # It warns at every tick that finds a duty still busy, which here is the plan.
    logging.getLogger("apscheduler").setLevel("ERROR")
