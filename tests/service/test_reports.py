import gzip
import io
import zipfile

import pytest

from tests.reports.reading import workbook
from tests.stack.api import body_of, refusal
from tests.stack.inputs import csv_report


class Binder:
    def __init__(self, api):
        self.api, self.id = api, api.new_binder()
        self.path = f"/v1/binders/{self.id}"

    def upload(self, report, line="a", **params):
        return self.api.post(f"{self.path}/lines/{line}/reports", content=report, params=params)

    def stored(self):
        return body_of(self.api.get(f"{self.path}/reports"))["items"]

    def report_used(self, direction="downstream"):
        result = self.api.result(self.api.submit(self.id, direction, algorithm="static"))
        return result["lines"][0]["provenance"]["report_id"]


@pytest.fixture
def binder(api):
    return Binder(api)


def test_report_is_read_back_with_its_values(api, binder):
    uploaded = binder.upload(csv_report(23.5))
    stored = body_of(api.get(uploaded.headers["location"]))
    assert stored["content"]["downstream"]["hlog_db"][5:7] == [None, -23.5]
    assert binder.stored() == body_of(api.get(f"{binder.path}/lines/a/reports"))["items"] == [uploaded.json()]
    assert body_of(api.get(f"{binder.path}/lines/b/reports"))["items"] == []


def test_job_uses_the_last_measurement_of_its_direction(api, binder):
    newer = body_of(binder.upload(csv_report(), measured_at="2025-03-02T00:30:00Z"), 201)
    older = body_of(binder.upload(csv_report(), measured_at="2025-03-02T01:00:00+02:00"), 201)
    upstream = body_of(binder.upload(csv_report(direction="upstream")), 201)
    assert older["measured_at"] == "2025-03-01T23:00:00Z"
    assert (binder.report_used(), binder.report_used("upstream")) == (newer["id"], upstream["id"])
    assert body_of(api.get(f"{binder.path}/newest-reports"))["items"] == [newer]
    assert api.delete(f"{binder.path}/reports/{newer['id']}").status_code == 204
    assert binder.report_used() == older["id"]


def test_reports_outlive_a_replaced_binder_but_not_a_deleted_one(api, binder):
    binder.upload(csv_report())
    spec = {"profile": "adsl2plus", "lines": [{"id": "a"}]}
    api.put(binder.path, json=spec)
    assert len(binder.stored()) == 1
    api.delete(binder.path)
    api.put(binder.path, json=spec)
    assert binder.stored() == []


def test_bad_uploads_store_nothing(api, binder):
    assert "Hlog" in refusal(binder.upload("nothing of the kind"))
    assert "'c'" in refusal(binder.upload(csv_report(), line="c"), 404)
    assert "future" in refusal(binder.upload(csv_report(), measured_at="2999-01-01T00:00:00Z"))
    assert "measured_at" in refusal(binder.upload(csv_report(), measured_at="yesterday"))
    assert "no binder" in refusal(api.post("/v1/binders/none/lines/a/reports", content=csv_report()), 404)
    assert binder.stored() == []


def test_many_reports_are_stored_whole_or_not_at_all(api, binder):
    good = [("file", ("a.csv", csv_report(20))), ("b", ("modem.csv", csv_report(10)))]
    broken = [good[0], ("file", ("b.csv", "tone,hlog_db,qln_dbm_hz\n7,loud,-130\n"))]
    stranger = [*good, ("file", ("c.csv", csv_report()))]
    assert "b.csv" in refusal(api.post(f"{binder.path}/reports", files=broken))
    assert "c.csv" in refusal(api.post(f"{binder.path}/reports", files=stranger))
    assert binder.stored() == []
    taken = body_of(api.post(f"{binder.path}/reports?skip_unusable=true", files=stranger), 201)
    assert [report["line_id"] for report in taken["items"]] == ["a", "b"]
    assert len(taken["skipped"]) == 1
    assert binder.stored() == taken["items"][::-1]


def test_several_files_for_one_line(api, binder):
    files = [("file", ("1.csv", "tone,hlog_db\n40,-20\n")), ("file", ("2.csv", "tone,qln_dbm_hz\n40,-120\n"))]
    uploaded = api.post(f"{binder.path}/lines/a/reports", files=files)
    tables = body_of(api.get(uploaded.headers["location"]))["content"]["downstream"]
    assert (tables["hlog_db"][40], tables["qln_dbm_hz"][40]) == (-20, -120)
    taken = body_of(api.post(f"{binder.path}/reports", files=[("b", file) for _, file in files]), 201)
    assert [(report["line_id"], report["warnings"]) for report in taken["items"]] == [("b", [])]


def test_content_encoding(api, binder):
    def send(body, coding="gzip"):
        return api.post(f"{binder.path}/lines/a/reports", content=body, headers={"Content-Encoding": coding})

    packed = gzip.compress(b"tone,hlog_db\n") + gzip.compress(b"40,-20\n")
    assert body_of(send(iter([packed[:15], packed[15:]])), 201)["format"] == "csv"
    assert "cut off" in refusal(send(packed[:-5]), 400)
    assert "the body is not" in refusal(send(b"tone,hlog_db\n40,-20\n"), 400)
    assert "may be gzip" in refusal(send(packed, "br"), 415)
    assert "larger than the limit" in refusal(send(gzip.compress(bytes(2**20)) * 100), 413)
    assert len(binder.stored()) == 1


def test_a_line_list_says_what_it_ignored_and_the_answer_can_be_put_back(api, binder):
    sheet = workbook({"Lines": [["id", "length_m", "colour"], ["a", 300, "red"]]})
    stored = body_of(api.put(binder.path, content=sheet, params={"profile": "adsl2"}))
    assert stored["warnings"] == ["columns that are ignored: 'colour'"]
    assert body_of(api.put(binder.path, json=stored)) == body_of(api.get(binder.path))


def test_archive_of_reports(api, binder):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for line in "ab":
            archive.writestr(f"night/{line}.csv", csv_report())
    taken = body_of(api.post(f"{binder.path}/reports", content=packed.getvalue()), 201)
    assert [report["line_id"] for report in taken["items"]] == ["a", "b"]
