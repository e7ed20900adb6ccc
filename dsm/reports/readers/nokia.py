"""A Nokia ISAM's `show xdsl carrier-data far-end|near-end PORT detail`, and its `operational-data`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import quoted
from dsm.reports.codes import unpack_octets
from dsm.reports.document import Document
from dsm.reports.draft import Draft, check_line_count
from dsm.reports.groups import MOST_GROUPS, parse_group_size
from dsm.reports.modes import Mode
from dsm.reports.readers.console import console_text, numbered_rows
from dsm.reports.report import DSL_TONE_SPACING_HZ, MOST_TONES
from dsm.types import Direction, FloatArray

SIGN = re.compile(r"\b(?:char-func-real|hlog-carr-grp|noise-margin-(?:up|down)|act-br-(?:up|down)) *[:|]")
_FIELD = re.compile(r"(?<![\w.:-])([a-z][\w.-]{2,40}) :(?: (?![a-z][\w.-]{2,40} :)(\S+))?")
_HEX = re.compile(r"[0-9a-fA-F:]+")
_END = re.compile(r"\b(far|near)-end\b")
# The end that receives a direction measures it; bits and PSD are shown at the end that sends it.
_RECEIVED: dict[str, Direction] = {"far": "downstream", "near": "upstream"}
_SUFFIXES: dict[str, Direction] = {"down": "downstream", "dn": "downstream", "up": "upstream"}
# By a field's name less its direction: (table, field of its group size, octets before the first band)
_TABLES = {
    "char-func-real": ("hlog", "hlog-carr-grp", 2),
    "qln": ("qln", "qln-carr-grp", 2),
    "gf-qln": ("qln", "qln-carr-grp", 2),
    "snr": ("snr", "snr-carr-grp", 2),
    "load-distribution": ("bits", "load-carr-grp", 0),
    "tx-psd": ("psd", "tx-psd-carr-grop", 0),
}
_FIGURES = {
    "att-br": ("attainable_rate_bps", 1e3),
    "act-br": ("actual_rate_bps", 1e3),
    "noise-margin": ("snr_margin_db", 0.1),
    "output-power": ("power_dbm", 0.1),
    "actual-psd": ("mean_psd_dbm_hz", 0.1),
}
_BITS_PER_ENTRY = {"hlog": 16, "bits": 4}


@dataclass
class _Record:
    """What one command shows of one port: by field, its place and the pieces of its value."""

    port: str
    end: str | None
    fields: dict[str, tuple[str, list[str]]] = field(default_factory=dict)

    def value(self, key: str) -> str:
        return "".join(self.fields[key][1]) if key in self.fields else ""


def read(document: Document) -> list[Draft]:
    by_port: dict[str, list[_Record]] = {}
    for record in _records(console_text(document)):
        by_port.setdefault(record.port, []).append(record)
    check_line_count(len(by_port))
    return [_draft(port, records) for port, records in by_port.items()] or [Draft("nokia-isam")]


def _records(text: str) -> Iterator[_Record]:
    """Each is filled as reading goes on."""
    record, end, pieces, titles = None, None, None, [""]
    for where, row in numbered_rows(text):
        if fields := _FIELD.findall(row):
            for key, value in fields:
                if key == "if-index":
                    yield (record := _Record(value, end))
                elif record:
                    record.fields[key] = where, (pieces := [value])
        elif _HEX.fullmatch(row) and pieces:
            pieces.append(row)
        elif row.startswith("if-index") and "|" in row:
            # Without `detail`, a row for each port.
            titles = [title.strip() for title in row.split("|")]
        elif len(cells := row.split()) == len(titles) > 1 and cells[0][0].isdigit():
            yield _Record(
                cells[0], end, {key: (where, [cell]) for key, cell in zip(titles, cells, strict=True)}
            )
        elif stated := _END.search(row):
            end, pieces = stated[1], None


def _draft(port: str, records: list[_Record]) -> Draft:
    draft = Draft("nokia-isam", port, tone_spacing_hz=DSL_TONE_SPACING_HZ)
    for record in records:
        draft.add_mode(record.value("actual-opmode") or record.value("cur-op-mode"))
        if record.value("spacing") == "double":
            draft.add_mode("30a")
        if any(key.startswith("gf-qln") and record.value(key) for key in record.fields):
            draft.mode = Mode("G.fast").completed_by(draft.mode)
    for record in records:
        for key, (where, _) in record.fields.items():
            stem, _, suffix = key.rpartition("-")
            direction = _SUFFIXES.get(suffix)
            if direction and stem in _FIGURES:
                draft.add_figure(direction, _FIGURES[stem][0], record.value(key), _FIGURES[stem][1])
            elif (stem := stem if direction else key) in _TABLES:
                _add_table(draft, record, key, _TABLES[stem], direction or _received(record, where))
    return draft


def _received(record: _Record, where: str) -> Direction:
    for suffix, direction in _SUFFIXES.items():
        if f"qln-{suffix}" in record.fields:
            return direction
    if record.end is None:
        raise InputError(where, "is of neither far-end nor near-end; keep the command in the capture")
    return _RECEIVED[record.end]


def _add_table(
    draft: Draft, record: _Record, key: str, kind: tuple[str, str, int], direction: Direction
) -> None:
    name, size_key, skipped = kind
    where, digits = f"{record.fields[key][0]}, {key}", record.value(key)
    if digits and not re.fullmatch(r"[0-9a-fA-F]{2}(?::[0-9a-fA-F]{2})*+", digits):
        raise InputError(
            where, f"is not hexadecimal octets, so it is cut off or damaged: {quoted(digits[-30:])}"
        )
    # The group sizes come last.
    if size_key not in record.fields and digits:
        raise InputError(where, f"has no {size_key} after it, so the capture is cut off")
    codes = _codes(name, bytes.fromhex(digits.replace(":", ""))[skipped:], where)
    size = parse_group_size(record.value(size_key), f"{where}, {size_key}")
    draft.add_codes(direction, name, codes, size, where)


def _codes(name: str, octets: bytes, where: str) -> FloatArray:
    """The table from group 0. Each band is its first and last group, two octets each, and then its codes."""
    codes, at, end = np.full(MOST_TONES, np.nan), 0, 0
    while any(octets[at : at + 4]):
        first, last = int.from_bytes(octets[at : at + 2]), int.from_bytes(octets[at + 2 : at + 4])
        count = last + 1 - first
        stop = at + 4 + (count * _BITS_PER_ENTRY.get(name, 8) + 7) // 8
        if not end <= first <= last < MOST_TONES or stop > len(octets):
            cause = f"has a band from {first} to {last} that its octets do not fit; rows were lost or damaged"
            raise InputError(where, cause)
        codes[first : last + 1] = unpack_octets(name, octets[at + 4 : stop], where)[:count]
        at, end = stop, last + 1
    return codes[: -(-end // MOST_GROUPS) * MOST_GROUPS]
