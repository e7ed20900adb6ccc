"""The VDSL2-LINE-MIB (RFC 5650) and ADSL2-LINE-MIB (RFC 4706) of any number of lines.

The file is `snmpwalk` output, with numeric or named OIDs, or a simulator's `.snmprec` recording.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import quoted, without_terminal_codes
from dsm.reports.codes import unpack_octets
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.figures import true_figure
from dsm.reports.groups import parse_group_size
from dsm.reports.modes import VDSL2_PROFILES, Mode
from dsm.reports.report import DIRECTIONS, DSL_TONE_SPACING_HZ, TITLES
from dsm.types import Direction

SIGN = re.compile(r"[ax]dsl2(?:SC|Line|LineBand|Ch)Status|\.(?:251|238)\.1\.[12]\.[1-5]\.1\.")
_VDSL2, _ADSL2 = "1.3.6.1.2.1.10.251.1", "1.3.6.1.2.1.10.238.1"
_STATUS = f"{_VDSL2}.2"
# The MIB's unit in the figure's. A figure's direction follows its role, or else ends its index.
_UNITS = {"attainable_rate_bps": 1.0, "snr_margin_db": 0.1, "power_dbm": 0.1, "mean_psd_dbm_hz": 0.1}
# What each object is read as: a table, a table's group size, a figure, or a fact of the line.
_OBJECTS = {
    ("xdsl2SCStatusSegmentLog", f"{_STATUS}.5.1.4"): "hlog",
    ("xdsl2SCStatusSegmentQln", f"{_STATUS}.5.1.5"): "qln",
    ("xdsl2SCStatusSegmentSnr", f"{_STATUS}.5.1.6"): "snr",
    ("xdsl2SCStatusSegmentBitsAlloc", f"{_STATUS}.5.1.7"): "bits",
    ("xdsl2SCStatusLogScGroupSize", f"{_STATUS}.3.1.5"): "hlog size",
    ("xdsl2SCStatusQlnScGroupSize", f"{_STATUS}.3.1.7"): "qln size",
    ("xdsl2SCStatusSnrScGroupSize", f"{_STATUS}.3.1.9"): "snr size",
    ("adsl2SCStatusLog", f"{_ADSL2}.2.2.1.11"): "hlog adsl2",
    ("adsl2SCStatusQln", f"{_ADSL2}.2.2.1.13"): "qln adsl2",
    ("adsl2SCStatusSnr", f"{_ADSL2}.2.2.1.3"): "snr adsl2",
    ("adsl2SCStatusBitsAlloc", f"{_ADSL2}.2.2.1.4"): "bits adsl2",
    ("adsl2SCStatusSnrMargin", f"{_ADSL2}.2.2.1.16"): "snr_margin_db",
    ("adsl2SCStatusAttainableRate", f"{_ADSL2}.2.2.1.17"): "attainable_rate_bps",
    ("adsl2SCStatusActAtp", f"{_ADSL2}.2.2.1.18"): "power_dbm",
    ("adsl2LineStatusSnrMarginDs", f"{_ADSL2}.1.1.1.18"): "snr_margin_db downstream",
    ("adsl2LineStatusSnrMarginUs", f"{_ADSL2}.1.1.1.19"): "snr_margin_db upstream",
    ("xdsl2LineBandStatusSnrMargin", f"{_VDSL2}.1.2.1.4"): "snr_margin_db",
    **{
        (f"{prefix}dsl2LineStatus{title}{suffix}", f"{root}.1.1.1.{column + offset}"): f"{name} {direction}"
        for prefix, root in (("x", _VDSL2), ("a", _ADSL2))
        for title, column, name in (
            ("AttainableRate", 20, "attainable_rate_bps"),
            ("ActPsd", 22, "mean_psd_dbm_hz"),
            ("ActAtp", 24, "power_dbm"),
        )
        for offset, (suffix, direction) in enumerate(zip(("Ds", "Us"), DIRECTIONS, strict=True))
    },
    ("xdsl2LineStatusMrefPsdDs", f"{_VDSL2}.1.1.1.34"): "breakpoints downstream",
    ("xdsl2LineStatusMrefPsdUs", f"{_VDSL2}.1.1.1.35"): "breakpoints upstream",
    ("xdsl2ChStatusActDataRate", f"{_STATUS}.2.1.2"): "rate",
    ("adsl2ChStatusActDataRate", f"{_ADSL2}.2.1.1.3"): "rate",
    ("xdsl2LineStatusXtuTransSys", f"{_VDSL2}.1.1.1.13"): "system",
    ("adsl2LineStatusAtuTransSys", f"{_ADSL2}.1.1.1.7"): "system",
    ("xdsl2LineStatusActProfile", f"{_VDSL2}.1.1.1.26"): "profile",
    ("ifDescr", "1.3.6.1.2.1.2.2.1.2"): "name",
    ("ifName", "1.3.6.1.2.1.31.1.1.1.1"): "name",
    ("ifAlias", "1.3.6.1.2.1.31.1.1.1.18"): "name",
    ("ifOperStatus", "1.3.6.1.2.1.2.2.1.8"): "state",
}
_ROLES = {spelling: role for spellings, role in _OBJECTS.items() for spelling in spellings}
_OBJECT = re.compile(rf"(?:^|\.)({'|'.join(map(re.escape, _ROLES))})\.(.*)")
# Without the MIB, an OID begins with the last name that is known.
_ROOTS = {"iso": "1", "mib-2": "1.3.6.1.2.1", "transmission": "1.3.6.1.2.1.10"}
_ROOT = re.compile(r"(?:^|\.)(transmission|mib-2|iso)(?=\.[0-9])")
_BINDING = re.compile(r"[ \t]*(?:[\w-]+::)?(\.?[\w-]+[.\[][\w.\[\]()-]+)(?:[ \t]*=[ \t]*|[ \t]+|$)(.*)")
# OID|type|value, where type 4 is text and 4x its octets in hexadecimal.
_RECORD = re.compile(r"^[ \t]*+(\.?[0-9][0-9.]{8,200})\|([0-9]{1,3})(x?)\|(.*)", re.MULTILINE)
_TYPE = re.compile(r"(?:Wrong Type \([^)]*\): )?([A-Za-z][\w -]{0,20}):[ \t]*")
# With the MIB loaded, units follow the last octet; "dB" must not be taken for one.
_AFTER_OCTETS = re.compile(r'"? *(?:0\.5 dB|dBm/Hz|dB|bits)? *$')
_OCTETS = re.compile(r"[0-9A-Fa-f]{2}(?:[ :]?[0-9A-Fa-f]{2})*")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"', re.DOTALL)
_NO_VALUE = ("No Such", "No more variables", "NULL")
_DIRECTIONS: dict[str, Direction] = {
    **dict.fromkeys(["1", "upstream", "upstream(1)"], "upstream"),
    **dict.fromkeys(["2", "downstream", "downstream(2)"], "downstream"),
}


@dataclass
class _Binding:
    """One object's value: the rest of its row, and the rows up to the next object.

    `detail` is what follows the role in `_OBJECTS`.
    """

    role: str
    detail: str
    index: list[str]
    row: int
    rows: list[str]
    ends_file: bool = True

    @property
    def where(self) -> str:
        return f"row {self.row}"

    @property
    def is_table(self) -> bool:
        return self.role in TITLES and self.detail != "size"

    @property
    def word(self) -> str:
        """A short value, without its type and quotes."""
        stated = _TYPE.match(self.rows[0])
        return self.rows[0][stated.end() if stated else 0 :].strip(' "')


def read(document: Document) -> list[Draft]:
    text = _RECORD.sub(_as_walk, without_terminal_codes(document.text))
    by_line: dict[str, list[_Binding]] = {}
    for binding in _bindings(text):
        by_line.setdefault(binding.index[0], []).append(binding)
    drafts = [
        _draft(line, bindings)
        for line, bindings in by_line.items()
        if any(binding.is_table for binding in bindings)
    ]
    if not drafts:
        tables = f"xdsl2SCStatusSegmentTable ({_STATUS}.5) or adsl2SCStatusTable ({_ADSL2}.2.2)"
        raise InputError("report", f"no usable Hlog: the walk has no values of {tables}")
    return drafts


def _as_walk(record: re.Match[str]) -> str:
    """A recording's row as `snmpwalk` prints it."""
    oid, kind, is_hex, value = record.groups()
    if kind != "4":
        return f"{oid} = {'NULL' if kind == '5' else value}"
    return f"{oid} = Hex-STRING: {value if is_hex else value.encode().hex()}"


def _bindings(text: str) -> Iterator[_Binding]:
    binding = None
    for number, line in enumerate(text.split("\n"), 1):
        if not (start := _BINDING.match(line)):
            if binding:
                binding.rows.append(line)
            continue
        if binding:
            binding.ends_file = False
        binding = None
        oid = start[1].replace("[", ".").replace("]", "")
        if root := _ROOT.search(oid):
            oid = _ROOTS[root[1]] + oid[root.end() :]
        if (known := _OBJECT.search(oid)) and not start[2].startswith(_NO_VALUE):
            role, _, detail = _ROLES[known[1]].partition(" ")
            binding = _Binding(role, detail, known[2].split("."), number, [start[2]])
            yield binding


def _draft(line: str, bindings: list[_Binding]) -> Draft:
    draft = Draft("snmp", line, tone_spacing_hz=DSL_TONE_SPACING_HZ)
    sizes: dict[tuple[Direction, str], int | None] = {}
    tables: dict[tuple[Direction, str], dict[int, _Binding]] = {}
    for binding in bindings:
        if binding.role == "name":
            draft.aliases.append(_name(binding))
        elif binding.role == "state":
            draft.down_state = (
                None if binding.word in ("1", "up", "up(1)") else f"ifOperStatus {quoted(binding.word)}"
            )
        elif binding.is_table:
            if binding.detail == "adsl2":
                # This table has no segments and no groups.
                key, number = (_direction(binding, 2), binding.role), 1
                draft.add_mode("ADSL")
            else:
                key, number = (_direction(binding, 3), binding.role), int(binding.index[2])
            earlier = tables.setdefault(key, {}).setdefault(number, binding)
            if earlier is not binding and _octets(draft, earlier) != _octets(draft, binding):
                cause = f"repeats row {earlier.row} with other values; give one walk of one node"
                raise InputError(binding.where, cause)
        elif binding.detail == "size":
            size = parse_group_size(binding.word, binding.where)
            sizes[_direction(binding, 2), binding.role] = size
    _add_status(draft, bindings)
    for (direction, name), segments in tables.items():
        first = segments[min(segments)]
        codes = unpack_octets(name, _joined_segments(draft, segments), first.where)
        draft.add_codes(direction, name, codes, sizes.get((direction, name)), first.where)
        if any(segment.ends_file and not _is_followed(segment) for segment in segments.values()):
            draft.last_table = (direction, name)
    return draft


def _name(binding: _Binding) -> str:
    octets = _row_octets(binding.word) if binding.rows[0].startswith("Hex-STRING") else None
    return binding.word if octets is None else octets.decode(errors="replace")


def _add_status(draft: Draft, bindings: list[_Binding]) -> None:
    rates = {}
    for binding in bindings:
        # With the MIB loaded, units follow the number.
        number, last_index = binding.word.partition(" ")[0], binding.index[-1]
        # The bands of the band table that are numbered 1 and 2 are the whole directions.
        direction = _DIRECTIONS.get(binding.detail or last_index)
        if binding.role in _UNITS and direction:
            draft.add_figure(direction, binding.role, number, _UNITS[binding.role])
        elif binding.role == "breakpoints" and direction:
            with draft.optional():
                draft.add_psd_breakpoints(direction, _octets(draft, binding))
        elif binding.role == "rate":
            rates[last_index] = true_figure("actual_rate_bps", number)
        elif binding.role == "system":
            draft.mode = Mode.of_system_bits(_set_bits(binding)).completed_by(draft.mode)
        elif binding.role == "profile" and len(bits := _set_bits(binding)) == 1:
            draft.add_mode(dict(enumerate(VDSL2_PROFILES)).get(bits.pop()))
    # Rates are listed by end, and nodes differ on which end has which direction. The attainable ones tell.
    attainable = {side: draft.figures.get((side, "attainable_rate_bps"), 0) for side in DIRECTIONS}
    if len(known := sorted(filter(None, rates.values()))) == 2 and all(attainable.values()):
        for side, rate in zip(sorted(attainable, key=attainable.__getitem__), known, strict=True):
            draft.add_figure(side, "actual_rate_bps", rate)


def _set_bits(binding: _Binding) -> set[int]:
    """The numbers of the bits that are set in a value of the type BITS. Their names may follow its octets."""
    if binding.rows[0].startswith("STRING"):
        octets = binding.word.encode()
    else:
        octets = bytes.fromhex("".join(re.findall(r"\b(?:[0-9A-Fa-f]{2})+\b(?![()])", binding.word[:200])))
    return set(np.flatnonzero(np.unpackbits(np.frombuffer(octets, np.uint8))).tolist())


def _direction(binding: _Binding, length: int) -> Direction:
    index = binding.index
    is_whole = len(index) == length and all(re.fullmatch("[0-9]{1,10}", part) for part in index[::2])
    if not is_whole or index[1] not in _DIRECTIONS:
        expected = "an ifIndex, a direction (1 or 2)" + (" and a segment" if length == 3 else "")
        raise InputError(binding.where, f"the index {quoted('.'.join(index))} is not {expected}")
    return _DIRECTIONS[index[1]]


def _is_followed(binding: _Binding) -> bool:
    """Whether other text, such as a prompt, comes after the value."""
    last = next((row for row in reversed(binding.rows[1:]) if row.strip()), "")
    return bool(last) and _row_octets(last) is None


def _joined_segments(draft: Draft, segments: dict[int, _Binding]) -> bytes:
    filled = {number: octets for number in sorted(segments) if (octets := _octets(draft, segments[number]))}
    for place, (number, octets) in enumerate(filled.items(), 1):
        if number != place:
            raise InputError(segments[number].where, f"is segment {number}, but segment {place} is missing")
        if len(octets) != len(filled[1]) and (place < len(filled) or len(octets) > len(filled[1])):
            cause = f"has {len(octets)} octets and segment 1 has {len(filled[1])}, so rows were lost"
            raise InputError(segments[number].where, cause)
    return b"".join(filled.values())


def _octets(draft: Draft, binding: _Binding) -> bytes:
    stated = _TYPE.match(binding.rows[0]) if _row_octets(binding.rows[0]) is None else None
    rows = [binding.rows[0][stated.end() if stated else 0 :], *binding.rows[1:]]
    is_text = stated[1] == "STRING" if stated else _row_octets(rows[0]) is None and rows[0].startswith('"')
    if is_text and (printable := _QUOTED.match("\n".join(rows))):
        # Octets that all happen to be printable are shown as text. With -Oa, the others become dots.
        has_lost = {"hlog": bool(printable[1]), "qln": "." in printable[1]}.get(binding.role)
        if has_lost or not printable[1].isascii():
            raise InputError(binding.where, "is shown as text, which loses octets; walk again with -Ox")
        return re.sub(r"\\(.)", r"\1", printable[1]).encode()
    parsed = [_row_octets(row) for row in rows]
    end = parsed.index(None) if None in parsed else len(rows)
    if end < len(rows) and (
        end == 0 or any(parsed[end:]) or re.match(r" *[0-9A-F]{2} |[0-9A-F]$", rows[end])
    ):
        cause = f"{quoted(rows[end].strip())} is not hexadecimal octets; the walk is cut off or damaged"
        raise InputError(f"row {binding.row + end}", cause)
    if end < len(rows):
        draft.warn(f"text after a value is ignored: {quoted(rows[end].strip())}")
    return b"".join(octets or b"" for octets in parsed[:end])


def _row_octets(row: str) -> bytes | None:
    """None if the row is not hexadecimal."""
    row = row.strip().removeprefix('"').removeprefix("0x")
    tail = _AFTER_OCTETS.search(row, max(len(row) - 40, 0))
    digits = row[: tail.start() if tail else None].strip()
    return bytes.fromhex(digits.replace(":", "")) if not digits or _OCTETS.fullmatch(digits) else None
