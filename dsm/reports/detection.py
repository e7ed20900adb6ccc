"""Finds a file's format from its content."""

import re
from collections.abc import Callable

from dsm.errors import InputError
from dsm.reports.document import Document, with_tree
from dsm.reports.draft import Draft
from dsm.reports.readers import (
    broadcom,
    csv_report,
    draytek,
    fritzbox,
    g997_json,
    lantiq,
    mediatek,
    metanoia,
    nokia,
    openwrt,
    snmp,
    touchstone,
    tr181,
    yang,
)

Reader = Callable[[Document], list[Draft] | None]

# Console output, known by a sign that each of its commands leaves. Such files can be joined as text.
_CONSOLE_READERS: dict[re.Pattern[str], Reader] = {
    module.SIGN: module.read
    for module in (fritzbox, broadcom, lantiq, metanoia, nokia, draytek, mediatek, snmp)
}
_TREE_START = re.compile(r'\s*+(?:\{\s*+"|\[\s*+\{|<\?xml)')
_TREE_READERS: tuple[Reader, ...] = (yang.read, g997_json.read, openwrt.read, tr181.read)
_TEXT_READERS: tuple[Reader, ...] = (tr181.read, touchstone.read, csv_report.read)
_KNOWN_FORMATS = (
    "CSV with the columns tone, hlog_db and qln_dbm_hz, G.997.1 JSON, bbf-vdsl and bbf-fast state data, "
    "SNMP, TR-181, Broadcom, DrayTek, FRITZ!Box support data, Lantiq, MediaTek, Metanoia, Nokia ISAM, "
    "OpenWrt and Touchstone"
)


def console_reader(document: Document) -> Reader | None:
    if _TREE_START.match(document.text):
        return None
    return next((read for sign, read in _CONSOLE_READERS.items() if sign.search(document.text)), None)


def read_document(document: Document) -> list[Draft]:
    """The lines in a file that is no console output; none if it is in no known format."""
    document = with_tree(document)
    for reader in _TREE_READERS if document.nodes else _TEXT_READERS:
        if drafts := reader(document):
            for draft in drafts:
                draft.warnings += document.warnings
            return drafts
    return []


def unknown_format(text: str) -> InputError:
    if re.search("hlog|char-func", text, re.IGNORECASE):
        cause = f"it is mentioned, but in no known format. Known are {_KNOWN_FORMATS}"
    elif re.search("snr", text, re.IGNORECASE):
        cause = "Hlog and QLN are missing, and SNR and bits alone cannot describe a channel"
        cause += "; a FRITZ!Box has Hlog in its support data" * ("ACT_SNR_VALUES" in text)
    else:
        cause = f"the file is in no known format. Known are {_KNOWN_FORMATS}"
    return InputError("report", f"no usable Hlog: {cause}")
