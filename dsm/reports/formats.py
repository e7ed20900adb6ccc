"""Finds a file's format from its content."""

import re
from collections.abc import Collection

from dsm.errors import InputError
from dsm.parsing.text import is_legacy_encoded, listed, looks_western, quoted
from dsm.reports.document import Document, open_document
from dsm.reports.draft import Draft, check_line_count
from dsm.reports.readers import (
    broadcom,
    csv_report,
    g997_json,
    lantiq,
    openwrt,
    snmp,
    touchstone,
    tr181,
    yang,
)
from dsm.reports.report import DSL_TONE_SPACING_HZ, Report

_TREE_READERS = (yang.read, g997_json.read, openwrt.read, tr181.read)
_TEXT_READERS = (broadcom.read, lantiq.read, snmp.read, tr181.read, touchstone.read, csv_report.read)
_KNOWN_FORMATS = (
    "CSV with the columns tone, hlog_db and qln_dbm_hz, G.997.1 JSON, bbf-vdsl and bbf-fast state data, "
    "snmpwalk, TR-181, Broadcom, Lantiq, OpenWrt and Touchstone"
)


def read_reports(data: bytes) -> list[Report]:
    """The report of every line in a file."""
    return [draft.finish() for draft in read_drafts(data)]


def read_report(data: bytes, line: str | None = None) -> Report:
    """One line's report. `line` picks it from a file that holds several."""
    return pick_draft(read_drafts(data), () if line is None else (line,)).finish()


def read_drafts(data: bytes, tone_spacing_hz: float = DSL_TONE_SPACING_HZ) -> list[Draft]:
    """Every line in a file, usable or not. A sweep by frequency is put on tones of the given spacing."""
    document = open_document(data, tone_spacing_hz)
    for reader in _TREE_READERS if document.nodes else _TEXT_READERS:
        if drafts := reader(document):
            check_line_count(len(drafts))
            is_code_page = is_legacy_encoded(data)
            for draft in drafts:
                draft.warnings += document.warnings
                if is_code_page and not looks_western(draft.line or ""):
                    draft.warn(
                        "the line's name is in a code page that the file does not name; save it as UTF-8"
                    )
            return drafts
    raise InputError("report", _why_unread(document))


def pick_draft(drafts: list[Draft], names: Collection[str]) -> Draft:
    """The draft that goes by one of `names`, or the first if there is no choice worth making."""
    if len(drafts) == 1 or not any(draft.has_hlog for draft in drafts):
        return drafts[0]
    for name in names:
        named = [draft for draft in drafts if draft.line == name] or [d for d in drafts if name in d.aliases]
        if len(named) == 1:
            return named[0]
        if named:
            raise InputError("report", f"holds {len(named)} reports of line {quoted(name)}; give one")
    known = listed([draft.line or "unnamed" for draft in drafts])
    fault = f"none is {' or '.join(map(quoted, names))}" if names else "say which to read"
    raise InputError("report", f"holds several lines ({known}); {fault}")


def _why_unread(document: Document) -> str:
    if re.search("hlog", document.text, re.IGNORECASE):
        return f"no usable Hlog: it is mentioned, but in no known format. Known are {_KNOWN_FORMATS}"
    if re.search("snr", document.text, re.IGNORECASE):
        return "no usable Hlog: Hlog and QLN are missing, and SNR and bits alone cannot describe a channel"
    return f"no usable Hlog: Hlog and QLN are missing. Known formats are {_KNOWN_FORMATS}"
