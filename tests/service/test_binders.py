from urllib.parse import quote

import pytest

from tests.stack.api import body_of, refusal
from tests.stack.inputs import csv_report

LINES = [{"id": "a", "length_m": 900}]


def test_create_read_replace_delete(api):
    target = f"/v1/binders/{quote('Köln <b>7 & ?')}"
    created = api.put(target, json={"profile": "vdsl2-17a", "lines": LINES})
    assert body_of(created, 201)["id"] == "Köln <b>7 & ?"
    stored = body_of(api.get(created.headers["location"]))
    assert stored == created.json()

    stored["lines"][0]["length_m"] = 500
    replaced = body_of(api.put(target, json=stored))
    assert replaced["lines"][0]["length_m"] == 500
    assert replaced["created_at"] == stored["created_at"] < replaced["updated_at"]

    assert api.delete(target).status_code == 204
    assert "no binder" in refusal(api.get(target), 404)
    refusal(api.delete(target), 404)


def test_line_list_in_csv(api):
    table = "ID;Length_m;Start_m\r\n1/1/7;912,5;0\r\n1/1/8;300;1000\r\n".encode("utf-16")
    assert "profile" in refusal(api.put("/v1/binders/from-csv", content=table))
    stored = body_of(api.put("/v1/binders/from-csv?profile=adsl2plus&cable=26awg", content=table), 201)
    assert [(line["id"], line["length_m"]) for line in stored["lines"]] == [("1/1/7", 912.5), ("1/1/8", 300)]
    assert stored["cable"] == "26awg"
    report = body_of(api.post("/v1/binders/from-csv/lines/1/1/7/reports", content=csv_report()), 201)
    assert report["line_id"] == "1/1/7"


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ('{"profile": "vdsl9", "lines": [{"id": "a", "length_m": 9}]}', "profile"),
        ('{"profile": "adsl2", "lines": [{"id": "a", "length_m": -9}]}', "lines[0].length_m"),
        ('{"profile": "adsl2", "lines": [{"id": "a", "length_m": NaN}]}', "length_m|NaN"),
        ('{"profile": "adsl2", "lines": [{"id": "a", "lenght_m": 9}]}', "lines[0].lenght_m"),
        ('{"profile": "adsl2", "lines": [{"id": "..", "length_m": 9}]}', "lines[0].id"),
        ('{"profile": "adsl2", "lines": [{"id": "a", "notches_khz": [[false, 9]]}]}', "notches_khz"),
        ('{"profile": "adsl2", "lines": []}', "lines"),
        ('{"profile": "adsl2", "lines": [{"id": "a", "len', "JSON"),
        ("", "empty"),
    ],
)
def test_bad_binder_is_refused_and_changes_nothing(api, body, named):
    target = f"/v1/binders/{api.new_binder()}"
    before = api.get(target).json()
    detail = refusal(api.put(target, content=body, headers={"Content-Type": "application/json"}))
    assert any(name in detail for name in named.split("|")), detail
    assert api.get(target).json() == before


def test_paging_and_filters(api):
    for number in range(5):
        api.put(
            f"/v1/binders/paged_{number}",
            json={"profile": ("adsl2", "vdsl2-17a")[number % 2], "lines": LINES},
        )
    api.put("/v1/binders/PAGEDx0", json={"profile": "adsl2", "lines": LINES})
    pages, cursor = [], {}
    while cursor.get("cursor", True):
        page = body_of(api.get("/v1/binders", params={"id_prefix": "paged_", "limit": 2, **cursor}))
        pages.append([binder["id"][-1] for binder in page["items"]])
        cursor = {"cursor": page["next_cursor"]}
    assert pages == [["0", "1"], ["2", "3"], ["4"]]
    page = body_of(api.get("/v1/binders?id_prefix=paged_&profile=vdsl2-17a"))
    assert [binder["id"] for binder in page["items"]] == ["paged_1", "paged_3"]
    assert "profil" in refusal(api.get("/v1/binders?profil=adsl2"))


def test_every_listed_profile_and_cable_makes_a_binder(api):
    for profile in body_of(api.get("/v1/profiles")):
        assert api.new_binder(profile=profile["name"])
    for cable in body_of(api.get("/v1/cables")):
        assert api.new_binder(cable=cable["name"])


def test_query_may_not_contradict_a_binder_in_json(api):
    response = api.put("/v1/binders/two-minds?profile=adsl2", json={"profile": "vdsl2-17a", "lines": LINES})
    assert "differ" in refusal(response)


def test_wrong_method_names_the_right_ones(api):
    response = api.post("/v1/binders/any")
    refusal(response, 405)
    assert response.headers["allow"] == "GET, PUT, DELETE"
