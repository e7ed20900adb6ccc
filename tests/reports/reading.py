"""Short ways to read a report from text, and to expect a refusal."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest

from dsm.errors import InputError
from dsm.reports import read_report, read_reports
from dsm.solver.solve import solve


def as_bytes(content):
    if isinstance(content, bytes):
        return content
    return (content if isinstance(content, str) else json.dumps(content)).encode()


def archive(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, text in files.items():
            zipped.writestr(name, text)
    return content.getvalue()


def workbook(sheets):
    """`sheets` maps each title to its rows."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def garbled(data, seeded):
    at, size = seeded.randrange(len(data)), seeded.choice([1, 1, 2, 30])
    inserts = [b"", seeded.randbytes(size), data[at : at + size] * 2, b"9" * 400]
    inserts += [
        seeded.choice([b"-", b'"', b"\n", b",", b"[", b"{", b"<", b".", b"1e999", b"null", "²".encode()])
    ]
    return data[:at] + seeded.choice(inserts) + data[at + seeded.choice([0, size]) :]


def read(content, line=None):
    """A tuple is several files."""
    return read_report(
        list(map(as_bytes, content)) if isinstance(content, tuple) else as_bytes(content), line
    )


def read_all(content):
    return {report.line: report for report in read_reports(as_bytes(content))}


def refusal(content, line=None):
    with pytest.raises(InputError) as caught:
        read(content, line)
    return str(caught.value)


def values(table):
    """A table as a list, with None where nothing was measured."""
    return [None if np.isnan(value) else value for value in table.tolist()]


def solved_rates_bps(prepared, algorithm):
    return prepared.problem.rates_bps(solve(prepared.problem, algorithm).power_mw)


def warns(report, words):
    return any(words in warning for warning in report.warnings)


def assert_same_tables(report, expected):
    assert report.measurements().keys() == expected.measurements().keys()
    for direction, measurement in expected.measurements().items():
        for name in ("hlog_db", "qln_dbm_hz"):
            np.testing.assert_array_equal(
                getattr(report.measurements()[direction], name), getattr(measurement, name)
            )
