"""Output of Lantiq's `dsl_cpe_pipe`: g997dhlogg, g997dqlng, g997dsnrg and the allocations and the status."""

import re

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import is_blank, quoted, without_terminal_codes
from dsm.reports.bands import as_bands
from dsm.reports.document import Document
from dsm.reports.draft import Draft, check_line_count
from dsm.reports.groups import parse_group_size
from dsm.reports.modes import VDSL2_PROFILES, Mode
from dsm.reports.report import DSL_TONE_SPACING_HZ, MOST_TONES, TITLES
from dsm.types import Direction, FloatArray

SIGN = re.compile(r"\bn(?:NumData|Return)=")
_TOKEN = re.compile(
    r'\bnData="(?P<data>[^"]*)(?P<closed>"?)'
    r"|\b(?P<key>n?[A-Z]\w{1,30})=(?P<value>\S*)"
    r"|\b(?P<command>(?i:g997\w{1,40}|bbsg|ptsg))(?:[ \t]+(?P<direction>[01])\b)?"
)
_ENTRY = re.compile(r"\(\s*([0-9]{1,5})\s*,\s*([-\w]{1,8})\s*\)|(\S+)")
_COMMANDS = {
    **dict.fromkeys(["g997dhlogg", "g997_delthlogget"], "hlog"),
    **dict.fromkeys(["g997dqlng", "g997_deltqlnget"], "qln"),
    **dict.fromkeys(["g997dsnrg", "g997_deltsnrget", "g997sang", "g997sansg"], "snr"),
    **dict.fromkeys(["g997bang", "g997bansg"], "bits"),
}
_HEX_COMMANDS = ("g997sang", "g997sansg", "g997bang", "g997bansg")
_FORMAT = re.compile(r"n(hlog|qln|snr|bit)\w*\((dec|hex)\)", re.IGNORECASE)
_DIRECTIONS: dict[str, Direction] = {"0": "upstream", "1": "downstream"}
_BAND = re.compile(r"\( *[0-9]+, *\( *([0-9]{1,5}), *([0-9]{1,5}) *\)")
# A later key takes the place of an earlier one.
_FIGURES = {
    "ATTNDR": ("attainable_rate_bps", 1.0),
    "ActualDataRate": ("actual_rate_bps", 1.0),
    "ActualNetDataRate": ("actual_rate_bps", 1.0),
    "SNR": ("snr_margin_db", 0.1),
    "ACTATP": ("power_dbm", 0.1),
    "ACTPS": ("mean_psd_dbm_hz", 0.1),
}
_STATUS_KEYS = {*_FIGURES, "nLineState", "nProfile", "XTSE8"}
_SHOWTIME_STATES = ("0x800", "0x801")


def read(document: Document) -> list[Draft]:
    text = without_terminal_codes(document.text)
    drafts: dict[str | None, Draft] = {}
    reply: dict[str, str] = {}
    row, counted_to = 1, 0
    for token in _TOKEN.finditer(text):
        if token["command"]:
            reply = {"command": token["command"].lower(), "nDirection": token["direction"] or ""}
            continue
        if token["key"] == "nReturn" and "nReturn" in reply:
            reply = {}
        if token["key"]:
            reply[token["key"]] = token["value"]
        if token["key"] is None or token["key"] in _STATUS_KEYS:
            device = reply.get("nDevice")
            draft = drafts.setdefault(
                device, Draft("lantiq", device, tone_spacing_hz=DSL_TONE_SPACING_HZ, may_swap_power=True)
            )
            check_line_count(len(drafts))
            if token["key"]:
                _add_status(draft, reply, token["key"])
                continue
            row, counted_to = row + text.count("\n", counted_to, token.start()), token.start()
            if not token["closed"] or "=" in token["data"]:
                raise InputError(f"row {row}", "nData has no closing quote, so the capture is cut off")
            _add_table(draft, reply, token["data"], row)
            reply = {}
    if reply.get("nNumData", "0") != "0" and reply.keys() & {"nGroupSize", "nFormat"}:
        raise InputError(f"row {text.count(chr(10)) + 1}", "the capture is cut off before a table's nData")
    has_failed = reply.get("nReturn", "").startswith("-")
    down_state = f"nReturn {quoted(reply['nReturn'])}" if has_failed else None
    return list(drafts.values()) or [Draft("lantiq", down_state=down_state)]


def _add_status(draft: Draft, reply: dict[str, str], key: str) -> None:
    value = reply[key]
    if key == "nLineState":
        draft.down_state = None if value in _SHOWTIME_STATES else f"nLineState {quoted(value)}"
    elif key == "nProfile":
        draft.add_mode(dict(zip("012345678", VDSL2_PROFILES, strict=True)).get(value))
    elif key == "XTSE8":
        words = [reply.get(f"XTSE{number}", "") for number in range(1, 9)]
        octets = [int(word, 16) if re.fullmatch("(?:0x)?[0-9A-Fa-f]{1,2}", word) else 0 for word in words]
        bits = np.flatnonzero(np.unpackbits(np.array(octets, np.uint8), bitorder="little"))
        draft.mode = Mode.of_system_bits(set(bits.tolist())).completed_by(draft.mode)
    elif direction := _DIRECTIONS.get(reply.get("nDirection", "")):
        draft.add_figure(direction, _FIGURES[key][0], value, _FIGURES[key][1])


def _add_table(draft: Draft, reply: dict[str, str], data: str, row: int) -> None:
    where = f"row {row}"
    if bands := _BAND.findall(data):
        if side := _DIRECTIONS.get(reply.get("nDirection", "")):
            draft.band_plan[side] = as_bands(bands)
        return
    if not (kind := _table_kind(reply, data, where)):
        return
    name, base = kind
    codes, count = _codes(data, base, row)
    if not count:
        return
    if reply.get("nDirection") not in _DIRECTIONS:
        if reply.get("nDirection"):
            raise InputError(where, f"nDirection is 0 or 1, not {quoted(reply['nDirection'])}")
        draft.warn("a table with no nDirection is taken as downstream")
    direction = _DIRECTIONS[reply.get("nDirection") or "1"]
    if reply.get("nNumData", str(count)) != str(count):
        cause = f"{TITLES[name]} has {count} entries, but nNumData is {quoted(reply['nNumData'])}"
        draft.warn(cause, direction)
    # The hexadecimal tables have an entry for each tone, and no nGroupSize.
    size = parse_group_size(reply.get("nGroupSize", 1 if base == 16 else None), f"{where}, nGroupSize")
    draft.add_codes(direction, name, codes, size, where)


def _table_kind(reply: dict[str, str], data: str, where: str) -> tuple[str, int] | None:
    """The table's name and number base, or None for a table that is not read."""
    if "nFormat" in reply:
        if not (stated := _FORMAT.search(reply["nFormat"])):
            return None
        name = stated[1].lower()
        return "bits" if name == "bit" else name, 16 if stated[2].lower() == "hex" else 10
    if command := reply.get("command"):
        return (_COMMANDS[command], 16 if command in _HEX_COMMANDS else 10) if command in _COMMANDS else None
    if re.search(r",\s*(?:0?[3-9][0-9]{2}|10[0-2][0-9])\s*\)", data):
        return "hlog", 10
    raise InputError(where, "could be Hlog, QLN or SNR; keep the command or the nFormat line in the capture")


def _codes(data: str, base: int, row: int) -> tuple[FloatArray, int]:
    """The table from index 0, NaN where it has no entry, and the number of entries."""
    codes: list[float] = []
    count = 0
    for offset, line in enumerate(data.split("\n")):
        for entry in _ENTRY.finditer(line):
            index, digits = (int(entry[1]), entry[2]) if entry[1] else (len(codes), entry[3])
            is_bare = not entry[1]
            try:
                code = np.nan if is_blank(digits) else float(int(digits[:8], base))
            except ValueError:
                code = -1
            if code < 0 or (is_bare and (base != 16 or len(digits) != 2)):
                raise InputError(f"row {row + offset}", f"{quoted(entry[0])} is not an index and a code")
            if not len(codes) <= index < max(MOST_TONES, len(codes) + 1):
                raise InputError(f"row {row + offset}", f"{quoted(entry[0])} is out of order")
            codes += [np.nan] * (index - len(codes)) + [code]
            count += 1
    return np.array(codes), count
