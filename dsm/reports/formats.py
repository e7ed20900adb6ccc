"""Finds a file's format from its content."""

from collections.abc import Callable, Iterator

from dsm.errors import InputError
from dsm.reports import broadcom, csv_report
from dsm.reports.document import Document, open_document
from dsm.reports.draft import Draft
from dsm.reports.report import Report
from dsm.reports.text import quoted

# A reader gives None for a file that is not in its format, and a draft for each line otherwise.
Reader = Callable[[Document], list[Draft] | None]

_READERS: tuple[Reader, ...] = (broadcom.read, csv_report.read)
_KNOWN_FORMATS = "Broadcom captures and CSV with the columns tone, hlog_db and qln_dbm_hz"
_MOST_LINES_NAMED = 10


def read_reports(data: bytes) -> list[Report]:
    """The report of every line in a file."""
    return [draft.finish() for draft in _drafts(data)]


def read_report(data: bytes, line: str | None = None) -> Report:
    """One line's report. `line` picks it from a file that holds several."""
    drafts = list(_drafts(data))
    if len(drafts) > 1:
        names = ", ".join(quoted(draft.line) for draft in drafts[:_MOST_LINES_NAMED])
        drafts = [draft for draft in drafts if draft.line == line]
        if not drafts:
            fault = "say which to read" if line is None else f"none is {quoted(line)}"
            raise InputError("report", f"holds several lines ({names}); {fault}")
    return drafts[0].finish()


def _drafts(data: bytes) -> Iterator[Draft]:
    document = open_document(data)
    for reader in _READERS:
        if drafts := reader(document):
            for draft in drafts:
                draft.warnings += document.warnings
                yield draft
            return
    raise InputError(
        "report",
        f"no usable Hlog: Hlog and QLN are missing, or in an unknown format. Known are {_KNOWN_FORMATS}",
    )
