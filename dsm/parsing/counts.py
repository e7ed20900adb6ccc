"""How many parts a text may have. They are counted before it is parsed, which costs a hundred times more."""

import re
from dataclasses import dataclass

from dsm.errors import InputError
from dsm.parsing.allowance import spend

MOST_ROWS = 2_000_000
_MOST_XML_TAGS = 1_000_000
_BYTES_PER_NODE = 400
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


@dataclass(frozen=True)
class JsonLimits:
    containers: int
    strings: int
    values: int


# One job, policy or change of plan.
REQUEST_JSON = JsonLimits(containers=5_000, strings=20_000, values=20_000)
# A binder of 1,000 lines, or a batch of 1,000 jobs that each name the rates of 200 lines twice.
LIST_JSON = JsonLimits(containers=200_000, strings=500_000, values=500_000)
# Reports, or a result of 200 lines on 8,192 tones.
DOCUMENT_JSON = JsonLimits(containers=250_000, strings=1_000_000, values=10_000_000)


def check_json(text: str, field: str, limits: JsonLimits) -> None:
    _check((text.count('"') - text.count('\\"')) // 2, limits.strings, field, "keys and strings")
    containers, values = _marks(text)
    if containers > limits.containers or values > limits.values:
        # Brackets and commas inside strings do not count, but leaving them out takes longer.
        bare, string_count = _JSON_STRING.subn("", text, limits.strings + 1)
        _check(string_count, limits.strings, field, "keys and strings")
        containers, values = _marks(bare)
    _check(containers, limits.containers, field, "objects and lists")
    _check(values, limits.values, field, "values")
    spend(containers * _BYTES_PER_NODE)


def check_xml(text: str, field: str) -> None:
    count = text.count("<") + text.count('="') + text.count("='")
    _check(count, _MOST_XML_TAGS, field, "tags and attributes")
    spend(count * _BYTES_PER_NODE // 2)


def check_rows(count: int, field: str) -> None:
    _check(count, MOST_ROWS, field, "rows")


def _marks(text: str) -> tuple[int, int]:
    return text.count("{") + text.count("["), text.count(",") + 1


def _check(count: int, most: int, field: str, parts: str) -> None:
    if count > most:
        raise InputError(field, f"has more {parts} than the limit of {most:,}")
