import json

import numpy as np
import pytest

from api_schemas.exports import ExportRequest
from dsm.errors import InputError
from smc.planning.evaluation import evaluate_file
from smc.planning.exports import export_results
from smc.planning.problems import prepare_problem
from tests.masks.plans import awkward_plan, flat_mask, given, upstream
from tests.masks.results import as_released

PAIR = prepare_problem(upstream(900, 300))
TABLE = "line,tone,level_dbm_hz\n0,870,-60.5\n0,2782,-60.5\n1,870,-70\n1,2782,-70\n"


def rates(evaluation):
    return [line.rate_bps for line in evaluation.lines]


def test_a_result_evaluates_to_its_own_rates():
    prepared, result = awkward_plan("vdsl2-17a", "upstream")
    data = result.model_dump_json().encode()
    table = export_results([result], ExportRequest(format="spectra-csv")).content
    assert rates(evaluate_file(prepared, data)) == pytest.approx(
        [line.mask_rate_bps for line in result.lines]
    )
    for spectra in evaluate_file(prepared, data, "spectra"), evaluate_file(prepared, table):
        assert rates(spectra) == pytest.approx([line.rate_bps for line in result.lines])
        assert spectra.warnings == prepared.warnings


def test_us0_which_a_node_does_not_shape_keeps_the_budget():
    prepared, result = awkward_plan("vdsl2-17a", "upstream")
    found = evaluate_file(prepared, export_results([result], ExportRequest(format="bbf-vdsl")).content)
    assert rates(found) == pytest.approx([line.mask_rate_bps for line in result.lines])
    assert all(line.power_mw <= line.budget_mw * (1 + 1e-9) for line in found.lines)


@pytest.mark.parametrize(
    "data",
    [
        given(flat_mask("0", -60.5), flat_mask(1, -70)),
        given(
            {"id": "0", "octets": "Hex-STRING: 03 66 72 0A DE 72 FF FF FF"},
            {"id": "1", "psd_dbm_hz": [-70] * 1147},
        ),
        TABLE.encode(),
        TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
        "Line\tSubcarrier\tLevel (dBm/Hz)\n1\t2,782\t−70\n0\t870\t−60.5\n1\t870\t−70\n0\t2782\t−60.5".encode(
            "utf-8-sig"
        ),
    ],
)
def test_every_spelling_of_two_flat_masks_gives_their_rates(data):
    power_mw = np.tile(10 ** (np.array([-60.5, -70]) / 10) * 4312.5, (1147, 1))
    found = evaluate_file(PAIR, data)
    assert rates(found) == pytest.approx(PAIR.problem.rates_bps(power_mw))
    assert found.warnings == []


def test_whatever_was_assumed_or_changed_is_warned_of():
    found = evaluate_file(PAIR, given(flat_mask("0", -40.2), flat_mask("spare", -60)))
    assert [line.source for line in found.lines] == ["mask", "static"]
    assert found.lines[0].power_mw == pytest.approx(found.lines[0].budget_mw)
    assert found.lines[1].power_mw == pytest.approx(PAIR.node.baseline.power_mw[:, 1].sum())
    assert found.warnings == [
        "An access node may refuse these masks: '0' has a level that is no multiple of 0.5 dB.",
        "Turned down to keep the power budget: '0' by 15.24 dB.",
        "Ignored, since no line has such a name: 'spare'.",
        "Nothing was given for '1'. Such a line runs its baseline.",
    ]


def test_a_spectrum_is_cut_at_the_limit_and_silent_on_other_tones():
    found = evaluate_file(PAIR, given({"id": "0", "psd_dbm_hz": [0, None]}, tones=[900, 901]))
    assert found.lines[0].power_mw == pytest.approx(PAIR.problem.limit_mw[0, 0])
    assert "Cut at the limit: '0'." in found.warnings


def test_a_name_matches_with_its_accent_saved_apart():
    prepared, _ = awkward_plan("adsl2plus", "upstream")
    found = evaluate_file(prepared, given(flat_mask("Mu\u0308ller 1/1/3 %41", -60)))
    assert [line.source for line in found.lines] == ["static", "mask", "static"]


def test_a_bare_mask_leaves_a_ports_backoff_on():
    prepared, result = awkward_plan("vdsl2-17a", "upstream")
    found = evaluate_file(prepared, given(*(flat_mask(line.id, -30) for line in result.lines)))
    assert rates(found) == pytest.approx([line.baseline_rate_bps for line in result.lines])
    assert rates(found) == pytest.approx([line.baseline_rate_bps for line in found.lines])
    assert found.baseline_weighted_rate_bps == pytest.approx(result.baseline_weighted_rate_bps)


def test_a_result_with_masks_alone_is_taken_without_backoff_and_says_so():
    prepared, result = awkward_plan("vdsl2-17a", "upstream")
    assert {line.settings.backoff.mode for line in result.lines} == {"off"}
    found = evaluate_file(prepared, as_released(result).model_dump_json().encode())
    assert rates(found) == pytest.approx([line.mask_rate_bps for line in result.lines], rel=0.01)
    assert any("would keep its back-off" in warning for warning in found.warnings)


def test_a_netconf_reply_is_read_with_its_framing_and_its_ports():
    prepared, result = awkward_plan("vdsl2-17a", "upstream")
    data = export_results([result], ExportRequest(format="bbf-vdsl", encoding="xml", bind=True)).content
    reply = b'<?xml version="1.0"?>\n<rpc-reply><data>%b</data></rpc-reply>\n]]>]]>\n' % data
    for each in data, reply:
        assert rates(evaluate_file(prepared, each)) == pytest.approx(
            [line.mask_rate_bps for line in result.lines]
        )
    with pytest.raises(InputError, match="no bbf-vdsl or bbf-fast profile with a mask for downstream"):
        evaluate_file(awkward_plan("vdsl2-17a", "downstream")[0], data)


def vdsl_data(*points):
    mask = {"psdmask": [{"sub-carrier": tone, "psd-level": code} for tone, code in points]}
    return json.dumps({"mode-specific-psd-profile": [{"name": "0", "psd-mask-us": mask}]}).encode()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "masks: is empty"),
        (b"tone,hlog_db\n1,2", "masks: is not JSON, not XML, and not CSV"),
        (b'{"lines": [{"id": "0"', "masks: is JSON that is cut off"),
        (b"<vdsl><spectrum>", "masks: is not well-formed XML"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "masks: is XML that declares entities"),
        (b"<vdsl/>", "no bbf-vdsl or bbf-fast profile with a mask for upstream"),
        (given({"id": "0", "breakpoint": []}), r"lines\[0\]: needs one of breakpoints"),
        (given(flat_mask("a", -60)), "names none of the lines: it has 'a'"),
        (given(flat_mask("0", -60), flat_mask("0", -70)), "names line '0' twice"),
        (given(flat_mask("0", -60), direction="downstream"), "direction: the masks are downstream"),
        (given({"id": "0", "psd_dbm_hz": [-60]}), "has 1 values in psd_dbm_hz for 1147 tones"),
        (given({"id": "0", "octets": "0366"}), "has 2 octets"),
        (given({"id": "0", "octets": "mask"}), "must be pairs of hexadecimal digits"),
        (vdsl_data((870, 120)), "needs at least 2 breakpoints"),
        (vdsl_data((870, 120), (870, 121)), "has tone 870 twice"),
        (vdsl_data((870, 120), (900, -60)), "psd-level must be a whole number from 0 to 255"),
        (TABLE.replace("2782", "12000000").encode(), "give indices, not frequencies"),
        (TABLE.replace("-70", "").encode(), "row 4, level_dbm_hz: '' is blank"),
        (b"line,tone,level_dbm_hz,backoff\n0,,,sometimes", "line '0', backoff.mode"),
        (b"line,tone,level_dbm_hz,silenced_tones\n0,,,900-950", "is not a list like 900..950"),
        (b'{"upstream-power-back-off-profile": {"name": "0", "upbopsd-b": 5000}}', "from 0 to 4095"),
        (b"<a>" * 5000 + b"</a>" * 5000, "nested more than"),
        (TABLE.replace("-70", "70").encode(), "which is no PSD in dBm/Hz"),
    ],
)
def test_bad_input_names_its_cause(data, message):
    with pytest.raises(InputError, match=message):
        evaluate_file(PAIR, data)
