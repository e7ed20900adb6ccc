"""Logs as one JSON object a line, each with the request and the job that it belongs to."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

_ids: ContextVar[Mapping[str, str]] = ContextVar("ids", default=MappingProxyType({}))
# These repeat at the level of information what our own lines say.
_TALKATIVE = ("alembic", "celery", "httpx", "kombu", "multiprocessing", "numba", "uvicorn")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **_ids.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def start_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # Celery's process pool keeps its messages from the root logger.
    pool_log = logging.getLogger("multiprocessing")
    pool_log.handlers, pool_log.propagate = [handler], False
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))


@contextmanager
def logged_with(**ids: str | None) -> Iterator[None]:
    """Put these ids on every line that the block logs."""
    token = _ids.set({**_ids.get(), **{name: value for name, value in ids.items() if value is not None}})
    try:
        yield
    finally:
        _ids.reset(token)


def fields(**values: object) -> dict[str, object]:
    """The `extra` of a logging call, for values that become keys of its line."""
    return {"fields": values}


def current_request_id() -> str | None:
    return _ids.get().get("request_id")
