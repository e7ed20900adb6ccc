"""`TestParams` of TR-181 (`Device.DSL.Line.{i}`) and TR-098 (`WANDSLInterfaceConfig`), from an ACS."""

import re
from collections import Counter

import numpy as np

from dsm.errors import InputError
from dsm.parsing.text import is_blank, parse_number, quoted
from dsm.reports.codes import number_list
from dsm.reports.document import Document
from dsm.reports.draft import Draft
from dsm.reports.groups import MOST_GROUPS, parse_group_size
from dsm.reports.modes import Mode
from dsm.reports.parameters import Parameter, find_parameters
from dsm.reports.report import DSL_TONE_SPACING_HZ, TITLES
from dsm.reports.times import parse_time
from dsm.types import Direction

_WANTED = re.compile(
    r"(?:^|\.)(?:HLOG|QLN|SNR|BITS)(?:ps|G)(?:ds|us)$"
    r"|(?:(?:Line|Channel)s?\.[0-9]+|WANDSLInterfaceConfig)\.(?:Status|LinkStatus|StandardUsed|ModulationType"
    r"|CurrentProfile|(?:Down|Up)stream(?:MaxBitRate|MaxRate|CurrRate|NoiseMargin|Power))$"
    r"|(?:^|\.)ACTPSD(?:ds|us)$",
    re.IGNORECASE,
)
_FIGURES = {
    "{direction}maxbitrate": ("attainable_rate_bps", 1e3),
    "{direction}maxrate": ("attainable_rate_bps", 1e3),
    "{direction}currrate": ("actual_rate_bps", 1e3),
    "{direction}noisemargin": ("snr_margin_db", 0.1),
    "{direction}power": ("power_dbm", 0.1),
    "actpsd{suffix}": ("mean_psd_dbm_hz", 0.1),
}
_TABLE_LEAF = re.compile(r"(?:hlog|qln|snr|bits)(ps|g)[du]s")
_SUFFIXES: dict[Direction, str] = {"downstream": "ds", "upstream": "us"}
_Object = dict[str, Parameter]
# (record, device, object path)
_Key = tuple[object, str | None, str]


def read(document: Document) -> list[Draft] | None:
    if not re.search(r"(?:HLOG|QLN|SNR)ps[du]s", document.text, re.IGNORECASE):
        return None
    objects: dict[_Key, _Object] = {}
    for parameter in find_parameters(document, _WANTED):
        path, _, leaf = parameter.name.rpartition(".")
        # A channel runs on the line of the same number.
        line_path, is_channel = re.subn(
            r"channel(?=s?\.[0-9]+$)", "line", path.lower().removesuffix(".testparams")
        )
        if is_channel and not leaf.lower().endswith("currrate"):
            continue
        key = (parameter.record, parameter.device, line_path)
        earlier = objects.setdefault(key, {}).setdefault(leaf.lower(), parameter)
        if earlier.value != parameter.value and _TABLE_LEAF.fullmatch(leaf.lower()):
            cause = f"gives {leaf} again, after {earlier.where}, with another value; export one reading"
            raise InputError(parameter.where, cause)
    drafts = {key: _draft(key[2], found) for key, found in objects.items() if any(map(_is_table, found))}
    # A device also lists lines that it does not use, and the results of its last loop diagnostics.
    drafts = _preferring(drafts, {key for key, draft in drafts.items() if draft.has_hlog})
    drafts = _preferring(drafts, {key for key in drafts if "diagnostics" not in key[2]})
    lines_of_device = Counter(key[:2] for key in drafts)
    for (record, device, path), draft in drafts.items():
        instance = re.findall(r"(?:line|wandevice)\.([0-9]+)", path)[-1:]
        parts = [device] if device else []
        draft.line = "/".join(parts + (instance if lines_of_device[record, device] > 1 else [])) or None
    return list(drafts.values()) or None


def _is_table(leaf: str) -> bool:
    return bool((found := _TABLE_LEAF.fullmatch(leaf)) and found[1] == "ps")


def _preferring(drafts: dict[_Key, Draft], preferred: set[_Key]) -> dict[_Key, Draft]:
    """Of a device that has preferred objects, only those."""
    served = {key[:2] for key in preferred}
    return {key: draft for key, draft in drafts.items() if key in preferred or key[:2] not in served}


def _draft(path: str, found: _Object) -> Draft:
    mode = Mode("G.fast" if ".fast." in f".{path}" else None)
    draft = Draft("tr-181", mode=mode, tone_spacing_hz=DSL_TONE_SPACING_HZ, may_skip_tones=True)
    for leaf in filter(found.__contains__, ("standardused", "modulationtype", "currentprofile")):
        draft.add_mode(found[leaf].value)
    for leaf in ("status", "linkstatus"):
        if leaf in found and str(found[leaf].value).lower() not in ("up", "none", ""):
            draft.down_state = f"status {quoted(found[leaf].value)}"
    for direction, suffix in _SUFFIXES.items():
        for leaf, (name, unit) in _FIGURES.items():
            if stated := found.get(leaf.format(direction=direction, suffix=suffix)):
                draft.add_figure(direction, name, stated.value, unit)
        for name in TITLES:
            if table := found.get(f"{name}ps{suffix}"):
                group = found.get(f"{name}g{suffix}")
                size = parse_group_size(group.value, group.where) if group else None
                _add_table(draft, direction, name, table, size)
                if name == "hlog" and table.time and not draft.measured_at:
                    draft.measured_at = parse_time(table.time, table.where)
    return draft


def _add_table(draft: Draft, direction: Direction, name: str, table: Parameter, size: int | None) -> None:
    entries = _entries(table.value)
    kept = _without_junk(_without_overrun(name, entries), table.ends_file)
    if kept != entries:
        draft.warn(f"what follows entry {len(kept) - 1} of {TITLES[name]} is ignored as damaged", direction)
    numbers = number_list(kept, table.where)
    if table.ends_file:
        draft.last_table = (direction, name)
    # Some firmware gives decibels, with a decimal point, in place of the codes.
    if any("." in entry for entry in kept) and ((numbers < 0) | (numbers % 1 > 0)).any():
        draft.add_decibels(direction, name, numbers, size, table.where)
    elif (numbers < 0).any():
        cause = f"has {np.nanmin(numbers):g}, which is no G.997.1 code, and could be dB or tenths of a dB"
        raise InputError(table.where, cause)
    else:
        draft.add_codes(direction, name, numbers, size, table.where)


def _entries(value: object) -> list[str]:
    if isinstance(value, list):
        return [str(entry) for entry in value]
    text = str(value).strip().strip("[]").rstrip(",; \t")
    if is_blank(text):
        return []
    entries = text.split(next((mark for mark in ",;" if mark in text), None))
    return [entry.strip() for entry in entries]


def _without_overrun(name: str, entries: list[str]) -> list[str]:
    """Firmware with no room for the end of a full table of fixed-width codes lets other digits run on."""
    width = 4 if name == "hlog" else 3
    whole, rest = entries[: MOST_GROUPS - 1], entries[MOST_GROUPS - 1 :]
    if rest and len(rest[0]) > width and all(len(entry) == width for entry in whole):
        return [*whole, rest[0][:width]]
    return entries


def _without_junk(entries: list[str], ends_file: bool) -> list[str]:
    """The entries less text after the last value, and less a last value that has lost digits."""
    is_number = [parse_number(entry) is not None for entry in entries]
    end = is_number.index(False) if False in is_number else len(entries)
    if end == len(entries):
        return entries[:-1] if ends_file and entries and _may_have_lost_digits(entries) else entries
    if end == 0 or any(is_number[end:]):
        return entries
    digits = re.match("[0-9]*", entries[end])
    is_whole = digits and len(digits[0]) >= len(entries[end - 1])
    return entries[:end] + ([digits[0]] if digits and is_whole else [])


def _may_have_lost_digits(entries: list[str]) -> bool:
    """Whether the last entry is shorter than the one before it, or is the start of 1023 or 255."""
    last = entries[-1]
    is_shorter = len(entries) > 1 and len(last) < len(entries[-2]) and not is_blank(entries[-2])
    return is_shorter or last in ("1", "10", "102", "2", "25")
