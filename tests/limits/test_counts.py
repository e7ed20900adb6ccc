"""Input is counted before it is parsed."""

import json
import struct
import tracemalloc

import numpy as np
import pytest
from pydantic import ValidationError

from api_schemas.batches import BatchRequest
from api_schemas.field_errors import field_errors, first_faults
from api_schemas.jobs import JobRequest
from dsm.errors import InputError
from dsm.masks.formats.yang_xml import read_xml
from dsm.parsing.allowance import AllowanceError, allowing
from dsm.parsing.counts import DOCUMENT_JSON, LIST_JSON, JsonLimits, check_json
from dsm.problem_file import read_problem
from dsm.reports.formats import read_reports
from service import bodies
from smc.inventory.uploads import binder_from_upload
from smc.planning.evaluation import evaluate_file
from tests.limits import cases
from tests.masks.plans import prepared_binder
from tests.reports.reading import archive
from tests.stack.api import npz
from tests.stack.inputs import small_problem

MAT_HEADER = b"MATLAB".ljust(124) + b"\x00\x01IM"
TABLE_HEADER = b"tone,hlog_db\n"


def evaluate(data):
    return evaluate_file(prepared_binder("adsl2plus", "downstream", cases.lines(2)), data)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("read", "make", "words"),
    [
        (read_reports, lambda: cases.empty_objects(300_000), "objects and lists than the limit of 250,000"),
        (read_reports, lambda: b"{}\n" * 300_000, "objects and lists"),
        (read_reports, lambda: b"<a>%b</a>" % (b"<b/>" * 1_000_000), "tags and attributes"),
        (lambda data: read_xml(data.decode(), "masks"), lambda: b"<b/>" * 1_000_001, "tags and attributes"),
        (read_reports, lambda: b"1\n" * 2_000_001, "more rows than the limit of 2,000,000"),
        (read_reports, lambda: TABLE_HEADER + b"," * 2_000_000, "row 2: is longer than the limit"),
        (read_reports, lambda: TABLE_HEADER + b"7,-1\n" * 300_000, "is also in row 2"),
        (read_reports, lambda: b"PK\x03\x04" + b"PK\x01\x02" * 30_000, "limit of 5000 files"),
        (read_problem, lambda: b"PK\x03\x04" + b"PK\x01\x02" * 30_000, "limit of 5000 files"),
        (read_problem, lambda: MAT_HEADER + struct.pack("<II", 14, 0) * 500_000, "more variables or fields"),
        (binder_from_upload, lambda: cases.line_list(200_000).encode(), "limit of 1,000 in a binder"),
        (
            binder_from_upload,
            lambda: b'{"lines":%b}' % cases.empty_objects(1001),
            "limit of 1,000 in a binder",
        ),
        (evaluate, lambda: b'{"lines":%b}' % cases.empty_objects(60_000), r"lines\[0\].id: Field required"),
        (
            evaluate,
            lambda: b'{"lines":[{"breakpoints":[%b0]}]}' % (b"0," * 500_000),
            "has a list with more items",
        ),
    ],
)
def test_refusal_takes_little_memory(read, make, words):
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 40 * cases.MIB
    finally:
        tracemalloc.stop()


def test_text_beyond_unicode_in_a_problem_file():
    with pytest.raises(InputError, match="damaged"):
        read_problem(npz(small_problem(direction=np.frombuffer(b"d\0\0\0\xff\xff\xff\x7f", "<U2"))))


def test_marks_inside_strings_do_not_count():
    limits = JsonLimits(containers=2, strings=3, values=2)
    check_json(json.dumps({"a": ['{[,"' * 50 + "\\", "x"]}), "body", limits)
    for tree in [[], []], [1, 2, 3], {"a": {"b": "c"}, "d": 1}, ["\\"] * 9:
        with pytest.raises(InputError, match="than the limit"):
            check_json(json.dumps(tree), "body", limits)


@pytest.mark.slow
def test_largest_sensible_documents_pass():
    check_json(cases.spectra(200, 8192, "abcde").decode(), "masks", DOCUMENT_JSON)
    rates = {str(line): 1e6 for line in range(200)}
    job = {
        "binder_id": "b",
        "direction": "upstream",
        "objective": {"min_rate_bps": rates, "max_rate_bps": rates},
    }
    assert (
        len(bodies.parse(BatchRequest, json.dumps({"jobs": [job] * 1000}).encode(), LIST_JSON).jobs) == 1000
    )
    assert len(binder_from_upload(cases.line_list(1000).encode(), profile="adsl2plus").lines) == 1000


@pytest.mark.parametrize("count", [30, 6000])
def test_only_the_first_faults_are_listed(count):
    with pytest.raises(ValidationError) as raised:
        JobRequest.model_validate_json(cases.unknown_keys(count))
    faults = list(map(str, field_errors(first_faults(raised.value))))
    assert (len(faults), faults[-1]) == (20, "k17: is not a known field")


@pytest.mark.parametrize(
    "data",
    [
        cases.reports_table(100, range(100, 110)).encode(),
        archive({"a": cases.reports_table(1) + " " * 900_000}),
    ],
    ids=["many lines", "archive"],
)
def test_small_file_that_stands_for_much_outgrows_its_allowance(data):
    with allowing(8 * cases.MIB), pytest.raises(AllowanceError):
        read_reports(data)
    assert read_reports(data)
