"""Real and reference input, through HTTP."""

from tests.shared import shared_path
from tests.stack.api import body_of


def test_real_capture_gives_a_mask_and_a_rate_near_the_modems(api):
    binder_id = api.new_binder([900], "vdsl2-17a")
    capture = shared_path("real/broadcom_vdsl2_17a.txt").read_bytes()
    report = body_of(api.post(f"/v1/binders/{binder_id}/lines/a/reports", content=capture), 201)
    [line] = api.result(api.submit(binder_id))["lines"]
    assert 44e6 < line["mask"]["rate_bps"] < 60e6
    assert 44e6 < line["rate_bps"] < 60e6
    assert line["provenance"]["report_id"] == report["id"]
