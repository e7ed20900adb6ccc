"""A MediaTek (EcoNet) modem's `wan vdsl2 show dmt` and `show pmdtestparam`, as `dmesg` prints them."""

import re

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import quoted
from dsm.reports.bands import as_bands
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.groups import GROUP_SIZES, MOST_GROUPS, usual_group_size
from dsm.reports.readers.console import console_text, last_value, numbered_rows
from dsm.reports.report import DIRECTIONS, DSL_TONE_SPACING_HZ, TITLES

# The kernel's log may put a priority and a time before each row.
_STAMP = r"(?:<[0-7]>)?(?:\[ *[0-9]+\.[0-9]+\])?[ \t]*+"
SIGN = re.compile(
    rf"^[ \t]*+{_STAMP}(?:Hlog|Qln):\s*+[^\n,;\t]{{0,80}}[0-9] *$|[0-9]th [rt]x band|^ADSL link status:", re.M
)
_STAMPED = re.compile(_STAMP)
_TITLE = re.compile(r"(hlog|qln|snr):", re.I)
_CODE = re.compile(r"(?<![^\s=:])[0-9]{1,5}$")
_COMMAND = re.compile(r"wan +vdsl2|cat +/proc")
_ROW_COUNTS = [MOST_GROUPS * size for size in GROUP_SIZES]
_FIGURES = (
    ("actual_rate_bps", 1e3, r"near-end \w+ channel bit rate: {downstream}"),
    ("actual_rate_bps", 1e3, r"far-end \w+ channel bit rate: {upstream}"),
    ("attainable_rate_bps", 1e3, "^ attain downstream: {downstream}"),
    ("attainable_rate_bps", 1e3, "^ attain upstream: {upstream}"),
    ("snr_margin_db", 1, "^ noise margin downstream: {downstream}"),
    ("snr_margin_db", 1, "^ noise margin upstream: {upstream}"),
    ("power_dbm", 1, "^ output power downstream: {downstream}"),
    ("power_dbm", 1, "^ output power upstream: {upstream}"),
)


def read(document: Document) -> list[Draft]:
    text = console_text(document)
    draft = Draft("mediatek", tone_spacing_hz=DSL_TONE_SPACING_HZ, plan_command="wan vdsl2 show dmt")
    if (state := last_value(text, "ADSL link status")) and state.lower() != "up":
        draft.down_state = f"status {quoted(state)}"
    draft.add_mode(
        " ".join(last_value(text, key) or "" for key in ("Opmode", "ADSL ?Type", "Current ?Profiles"))
    )
    draft.add_printed_figures(text, _FIGURES)
    for direction, word in zip(DIRECTIONS, ("rx", "tx"), strict=True):
        # The log may hold an earlier connection's bands too; later ones take their numbers.
        rows = re.findall(
            rf"([0-9])th {word} band[^:\n]{{0,40}}:[ \t]*+([0-9]{{1,5}})[ \t]+([0-9]{{1,5}})[ \t]", text, re.I
        )
        first = max((index for index, row in enumerate(rows) if row[0] == "0"), default=0)
        draft.band_plan[direction] = as_bands(row[1:] for row in rows[first:])
    tables = _tables(text)
    latest = {name: where for name, where, _ in tables}
    for name, where, codes in tables:
        if len(codes) in _ROW_COUNTS:
            size = usual_group_size(draft.mode.tone_count * MOST_GROUPS // len(codes))
            draft.add_codes(
                None, name, np.array(codes, np.float64), size if draft.mode.profile else None, where
            )
        elif where == latest[name]:
            cause = f"the {TITLES[name]} table has {len(codes)} rows, not {MOST_GROUPS}, so rows were lost"
            raise InputError(where, f"{cause} or added; clear the log with dmesg -c, and capture it again")
    return [draft]


def _tables(text: str) -> list[tuple[str, str, list[int]]]:
    """(name, place, codes). Other messages of the kernel may stand between the rows."""
    # Rows that end in a number, by what they hold besides numbers. A table's own rows are all alike.
    tables: list[tuple[str, str, dict[str, list[int]]]] = []
    is_open = False
    # A last row with no line end may have lost digits, unless it is as long as the one before.
    before, _, last = text.rstrip(" \t").rpartition("\n")
    is_cut = last[-1:].isdigit() and len(last) < len(before.rstrip().rpartition("\n")[2].rstrip())
    for where, stamped in numbered_rows(before if is_cut else text):
        row = _STAMPED.sub("", stamped, 1)
        if title := _TITLE.fullmatch(row):
            tables.append((title[1].lower(), where, {}))
            is_open = True
        elif _COMMAND.search(row):
            is_open = False
        elif is_open and (code := _CODE.search(row)):
            tables[-1][2].setdefault(re.sub(r"[0-9\s]+", "", row), []).append(int(code[0]))
    return [(name, where, max(rows.values(), key=len, default=[])) for name, where, rows in tables]
