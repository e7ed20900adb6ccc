"""From a binder and its reports to a problem."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pydantic import ValidationError

from api_schemas.binders import BinderSpec
from api_schemas.field_errors import field_errors
from cli.stack.demo_binders import demo_binders
from dsm.errors import InputError
from dsm.plant.profiles import all_profiles
from dsm.solver.solve import solve
from smc.inventory.binder_file import ChosenReport
from smc.planning.problems import prepare_binder, prepare_problem
from tests.reports.reading import read, solved_rates_bps, warns
from tests.reports.writers import g997_fields, sample

TWO_LINES = [{"id": "a", "length_m": 600}, {"id": "b", "length_m": 300}]


def prepare(lines=TWO_LINES, direction="downstream", reports=None, **fields):
    spec = BinderSpec.model_validate({"profile": "vdsl2-17a", "lines": lines} | fields)
    chosen = {line: ChosenReport(read(content)) for line, content in (reports or {}).items()}
    return prepare_binder(spec, direction, chosen)


def changed(**fields):
    return [TWO_LINES[0] | fields, TWO_LINES[1]]


def db(values):
    return 10 * np.log10(values)


def at(prepared, tone):
    return prepared.problem.tones.tolist().index(tone)


def flat_report(qln=200, **side):
    """-20 dB and -123 dBm/Hz on tones 40 to 399."""
    tables = {"group_size": 8, "hlog": [1023] * 5 + [260] * 45, "qln": [255] * 5 + [qln] * 45}
    return {"standard": "vdsl2", "downstream": tables | side}


@pytest.mark.parametrize("profile", all_profiles())
@pytest.mark.parametrize("direction", ["downstream", "upstream"])
def test_every_profile_gives_rates(profile, direction):
    lines = [{"id": "a", "length_m": 150}, {"id": "b", "length_m": 100}]
    prepared = prepare(lines, direction, profile=profile, cable="b05a")
    assert (solved_rates_bps(prepared, "static") > 1e6).all()
    assert warns(prepared, "vectoring is not modelled") == profile.startswith(("gfast", "vdsl2-35b"))


def test_measured_values_replace_the_model():
    prepared = prepare(reports={"a": flat_report()})
    problem, tone = prepared.problem, at(prepared, 100)
    assert db(problem.gain[tone, 0, 0]) == pytest.approx(-20)
    assert db(problem.noise_mw[tone] / 4312.5).tolist() == pytest.approx([-123, -140])
    measured, modelled = prepared.provenance
    assert (measured.channel, measured.noise, measured.crosstalk) == ("measured", "measured", "modelled")
    assert (modelled.channel, modelled.noise, modelled.qln) == ("modelled", "modelled", None)


def test_tones_that_were_not_measured_are_left_unused_and_listed():
    prepared = prepare(reports={"a": flat_report()})
    assert prepared.problem.tones[prepared.problem.highest_mw[:, 0] > 0].tolist() == list(range(40, 400))
    assert prepared.provenance[0].unused_tones == [(33, 39), (400, 869), (1206, 1971), (2783, 4095)]
    assert warns(prepared, "left unused: 33-39, 400-869")


def test_they_are_modelled_only_on_request():
    prepared = prepare(reports={"a": flat_report()}, unmeasured_tones="model")
    tone = at(prepared, 500)
    assert prepared.problem.gain[tone, 0, 0] == prepare().problem.gain[tone, 0, 0]
    assert prepared.provenance[0].channel == "partly_measured"
    assert warns(prepared, "filled in from the model")


def test_a_missing_direction_or_qln_is_said():
    assert warns(prepare(direction="upstream", reports={"a": flat_report()}), "no upstream Hlog")
    prepared = prepare(reports={"a": flat_report(qln=255)})
    assert warns(prepared, "no downstream QLN") and prepared.provenance[0].noise == "modelled"
    assert sum("no QLN" in warning or "no downstream QLN" in warning for warning in prepared.warnings) == 1


def test_a_report_of_another_standard_is_refused():
    with pytest.raises(InputError, match="51750 Hz apart"):
        prepare(reports={"a": flat_report() | {"standard": "gfast"}})


@pytest.mark.parametrize(
    ("profile", "cable", "length_m"),
    [("vdsl2-17a", "24awg", 900), ("adsl2plus", "26awg", 3500), ("gfast-106a", "t05h", 80)],
)
def test_length_is_estimated_from_hlog(profile, cable, length_m):
    report = g997_fields(sample(length_m, profile, cable, group_size=1 if profile == "adsl2plus" else 4))
    (line,) = prepare([{"id": "a"}], reports={"a": report}, profile=profile, cable=cable).provenance
    assert (line.length, line.length_m) == ("estimated", pytest.approx(length_m, rel=0.02))


def test_a_stated_length_is_checked_against_the_report():
    assert not warns(prepare(reports={"a": g997_fields(sample(650))}), "stated length")
    assert warns(
        prepare(reports={"a": g997_fields(sample(1200))}), "stated length is 600 m but its Hlog suggests 1"
    )


def test_a_line_needs_a_length_or_a_report():
    with pytest.raises(InputError, match="'a' has no length_m and no report"):
        prepare([{"id": "a"}])


@pytest.mark.parametrize(("days", "is_warned"), [(1, False), (40, True)])
def test_reports_far_apart_in_time(days, is_warned):
    first, report = datetime(2025, 3, 1, tzinfo=UTC), read(flat_report())
    reports = {
        "a": ChosenReport(report, "r1", first),
        "b": ChosenReport(report, "r2", first + timedelta(days)),
    }
    prepared = prepare_binder(BinderSpec(profile="vdsl2-17a", lines=TWO_LINES), "downstream", reports)
    assert warns(prepared, "days apart") == is_warned
    assert (prepared.provenance[0].report_id, prepared.provenance[0].measured_at) == ("r1", first)


@pytest.mark.parametrize("reference", ["absolute", "victim", "disturber"])
def test_measured_crosstalk_replaces_the_model_pair_by_pair(reference):
    lines = [*TWO_LINES, {"id": "c", "length_m": 400}]
    pair = {"disturber": "b", "reference": reference, "xlog": [180] * 25}
    plain, prepared = (prepare(lines, reports={"a": flat_report(crosstalk=pairs)}) for pairs in ([], [pair]))
    gain, tone = prepared.problem.gain, at(prepared, 100)
    direct_db = {"absolute": 0, "victim": -20, "disturber": db(gain[tone, 1, 1])}[reference]
    assert db(gain[tone, 0, 1]) == pytest.approx(-50 + direct_db)
    differing = np.argwhere(gain != plain.problem.gain)
    assert {(victim, disturber) for _, victim, disturber in differing.tolist()} == {(0, 1)}
    assert (prepared.provenance[0].crosstalk, prepared.provenance[0].measured_disturbers) == (
        "partly_measured",
        ["b"],
    )
    assert warns(prepared, "modelled where not measured: 200-399")


def test_crosstalk_from_an_unknown_line_is_not_used():
    pair = {"disturber": "z", "reference": "victim", "xlog": [180]}
    assert warns(prepare(reports={"a": flat_report(crosstalk=[pair])}), "'z' is not used")


@pytest.mark.parametrize("qln", [120, 200])
def test_crosstalk_that_qln_holds_is_not_counted_twice(qln):
    prepared = prepare(reports={"a": flat_report(qln) | {"qln_includes_crosstalk": True}})
    heard_mw = prepared.problem.interference_mw(prepared.node.baseline.power_mw)
    assert db(heard_mw[at(prepared, 300), 0] / 4312.5) == pytest.approx(-23 - qln / 2, abs=0.01)
    assert prepared.provenance[0].qln == "includes_crosstalk"


def test_the_assumption_about_qln_is_stated():
    assumed, stated = (
        prepare(changed(qln_includes_crosstalk=flag), reports={"a": flat_report()}) for flag in (None, False)
    )
    assert assumed.provenance[0].qln == "assumed_to_exclude_crosstalk" and warns(assumed, "counted twice")
    assert stated.provenance[0].qln == "excludes_crosstalk" and not warns(stated, "counted twice")


def test_notches_of_the_binder_and_of_a_line():
    problem = prepare(changed(notches_khz=[[431, 431.5]]), notches_khz=[[1810, 1820]]).problem
    assert problem.tones[problem.limit_mw[:, 0] == 0].tolist() == [100, 420, 421, 422]
    assert problem.tones[problem.limit_mw[:, 1] == 0].tolist() == [420, 421, 422]


def test_margin_power_and_weight_of_a_line():
    problem = prepare(changed(noise_margin_db=9, power_dbm=10, weight=3)).problem
    assert db(problem.gap).tolist() == pytest.approx([15.9, 12.9])
    assert (db(problem.budget_mw).tolist(), problem.weight.tolist()) == (pytest.approx([10, 14.5]), [3, 1])


def test_an_unmanaged_line_keeps_its_spectrum():
    stated = solve(prepare(changed(unmanaged=True, psd_dbm_hz=-62)).problem, "iwf").power_mw
    np.testing.assert_allclose(db(stated[:, 0] / 4312.5), -62)
    usual = solve(prepare(changed(unmanaged=True)).problem, "iwf").power_mw
    np.testing.assert_allclose(usual[:, 0], solve(prepare().problem, "static").power_mw[:, 0])


def test_crosstalk_settings():
    worst, quieter, spread = (
        prepare(crosstalk=settings).problem.gain[:, 0, 1]
        for settings in ({}, {"offset_db": -6}, {"spread_seed": 1})
    )
    np.testing.assert_allclose(db(quieter / worst), -6)
    assert np.ptp(db(spread / worst)) < 1e-9 < abs(db(spread / worst)[0])


def test_a_custom_band_plan():
    plan = {"bands_khz": [[276, 1104]], "power_dbm": 10, "limit_mask": [[0, -50]]}
    problem = prepare(profile_overrides={"downstream": plan, "max_bits": 12}).problem
    assert (problem.tones[0], problem.tones[-1], problem.max_bits) == (64, 255, 12)
    np.testing.assert_allclose(db(problem.limit_mw / 4312.5), -53.5)


def backed_off_mw(prepared):
    return np.minimum(
        prepared.problem.limit_mw, np.transpose([port.backoff_mw() for port in prepared.node.ports])
    )


def test_upstream_backoff_brings_short_lines_to_one_received_level():
    prepared = prepare([*TWO_LINES, {"id": "far", "length_m": 2000}], "upstream")
    problem, tone = prepared.problem, at(prepared, 1000)
    received_dbm_hz = db(backed_off_mw(prepared) * problem.direct_gain / 4312.5)[tone]
    np.testing.assert_allclose(received_dbm_hz[:2], -47.3 - 21.14 * np.sqrt(4.3125), atol=0.2)
    np.testing.assert_array_equal(backed_off_mw(prepared)[:, 2], problem.limit_mw[:, 2])
    np.testing.assert_array_equal(backed_off_mw(prepared)[0], problem.limit_mw[0])


@pytest.mark.filterwarnings("error")
def test_a_dead_line_is_not_backed_off():
    problem = prepare(direction="upstream").problem
    gain = problem.gain.copy()
    gain[:, 0, 0] = 0
    limit_mw = backed_off_mw(prepare_problem(replace(problem, gain=gain)))
    np.testing.assert_array_equal(limit_mw[:, 0], problem.limit_mw[:, 0])


def test_downstream_backoff_holds_a_cabinet_to_the_exchanges_level():
    prepared = prepare([{"id": "a", "length_m": 3000}, {"id": "b", "start_m": 1000, "length_m": 500}])
    below_db = db(prepared.problem.limit_mw / backed_off_mw(prepared))
    assert below_db[at(prepared, 232)].tolist() == pytest.approx([0, 20.38], abs=0.05)
    assert not below_db[at(prepared, 600)].any()
    assert not any(port.has_backoff for port in prepare().node.ports)


def test_the_demo_has_the_papers_tones():
    binder = demo_binders()["vdsl-4"]
    assert prepare_binder(binder, binder.direction, {}).problem.gain.shape == (1147, 4, 4)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"profile": "vdsl3"}, "profile: unknown profile 'vdsl3'"),
        ({"cable": "wet string"}, "cable: unknown cable"),
        ({"lines": changed(length_m=-5)}, "lines[0].length_m"),
        ({"lines": changed(length_m=float("nan"))}, "lines[0].length_m"),
        ({"lines": changed(length_m=True)}, "lines[0].length_m"),
        ({"lines": changed(lenght_m=5)}, "lines[0].lenght_m: is not a known field"),
        ({"lines": changed(id="b")}, "2 lines have the id 'b'"),
        ({"lines": changed(id="a\x1b")}, "control characters"),
        ({"lines": changed(psd_dbm_hz=-60)}, "set unmanaged"),
        ({"lines": changed(sections=[{"cable": "26awg", "length_m": 5}])}, "sections add up to 5"),
        ({"notches_khz": [[200, 100]]}, "low edge first"),
        ({"profile_overrides": {"upstream": {"bands_khz": [[1, 2]]}}}, "fewer than two tones"),
    ],
)
def test_refusals_name_the_field(fields, message):
    with pytest.raises(ValidationError) as caught:
        prepare(**fields)
    assert message in str(field_errors(caught.value.errors())[0])
