"""The time at which a report was measured."""

import re
from datetime import UTC, datetime

from dsm.errors import InputError
from dsm.parsing.text import quoted

_UNIX_TIME = re.compile(r"([12][0-9]{9})(?:\.([0-9]+)|([0-9]{3}))?")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})(.*)")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4})(.*)")


def parse_time(value: object, field: str) -> datetime:
    """An ISO 8601 time, or Unix seconds or milliseconds, in UTC. A time without a zone is taken as UTC."""
    text = str(value).strip()
    if unix := _UNIX_TIME.fullmatch(text):
        return datetime.fromtimestamp(float(f"{unix[1]}.{unix[2] or unix[3] or 0}"), UTC)
    if parts := _YEAR_LAST.fullmatch(text):
        # As a spreadsheet saves it. Only with points is the day always first.
        first, second = int(parts[1]), int(parts[3])
        if parts[2] == "." or first > 12 or first == second:
            text = f"{parts[4]}-{second}-{first}{parts[5]}"
        elif second > 12:
            text = f"{parts[4]}-{first}-{second}{parts[5]}"
    try:
        if parts := _YEAR_FIRST.fullmatch(text):
            text = f"{parts[1]}-{parts[2]:0>2}-{parts[3]:0>2}{parts[4].removesuffix(' UTC')}"
        time = datetime.fromisoformat(text)
        return time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError) as error:
        cause = f"{quoted(value)} is not a time in ISO 8601; write the year first, as in 2025-03-01T02:00:00Z"
        raise InputError(field, cause) from error
