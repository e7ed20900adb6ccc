import numpy as np
import pytest

from api_schemas.binders import BinderSpec
from api_schemas.profiles import ProfileOverrides
from dsm.plant.profile_fit import fitting_profile, misfit_warning
from dsm.plant.profiles import all_profiles, find_profile
from dsm.reports import read_reports
from dsm.reports.report import DIRECTIONS, Measurement, Report, tone_ranges
from smc.inventory.binder_file import ChosenReport
from smc.inventory.uploads import report_for_line
from smc.planning.problems import prepare_binder
from tests.shared import shared_path


def report(downstream=(), upstream=(), group=1, **stated):
    def measurement(bands):
        table = np.full(8192, np.nan)
        for first, last in bands:
            table[first : last + 1] = -30
        table = table[::group].repeat(group)
        return Measurement(hlog_db=table, qln_dbm_hz=table, snr_db=table, bits=table) if bands else None

    return Report(format="csv", downstream=measurement(downstream), upstream=measurement(upstream), **stated)


def report_on(name, top_tone=8191, **fields):
    profile = find_profile(name)
    bands = (tone_ranges(tones[tones <= top_tone]) for tones in map(profile.tones, DIRECTIONS))
    return report(*bands, tone_spacing_hz=profile.tone_spacing_hz, **fields)


@pytest.mark.parametrize("name", all_profiles())
def test_a_line_fits_its_own_profile_at_any_length_and_group_size(name):
    for top_tone, group in (8191, 1), (8191, 16), (1500, 8), (400, 2):
        assert misfit_warning(find_profile(name), report_on(name, top_tone, group=group)) is None


@pytest.mark.parametrize(
    ("name", "true_name", "group"),
    [
        ("vdsl2-17a", "vdsl2-35b", 16),
        ("vdsl2-17a", "vdsl2-17a-us0b", 8),
        ("vdsl2-17a", "vdsl2-17a-us0m", 8),
        ("vdsl2-17a", "vdsl2-17a-997", 8),
        ("vdsl2-17a", "vdsl2-17a-998e17", 8),
        ("vdsl2-17a-us0b", "vdsl2-17a", 8),
        ("vdsl2-12a", "vdsl2-12a-997", 8),
        ("vdsl2-8b", "vdsl2-17a", 8),
        ("adsl2plus", "adsl2plus-annex-b", 1),
        ("adsl2plus", "adsl2plus-annex-j", 1),
        ("adsl2", "adsl2plus", 1),
        ("gfast-106a", "gfast-212a", 4),
    ],
)
def test_the_tones_alone_name_the_profile(name, true_name, group):
    warning = misfit_warning(find_profile(name), report_on(true_name, group=group))
    assert f"does not fit {name}:" in warning and warning.endswith(f"it fits {true_name}")


@pytest.mark.parametrize(
    ("name", "stated", "advice"),
    [
        ("vdsl2-17a", {"profile": "35b"}, "it states profile 35b; it fits vdsl2-35b"),
        ("adsl2plus", {"mode": "ADSL2+ Annex J"}, "it states ADSL2+ Annex J; it fits adsl2plus-annex-j"),
        ("adsl2", {"mode": "ADSL2+ Annex A"}, "it fits adsl2plus"),
        ("vdsl2-17a", {"band_plan": {"upstream": ((700, 1180),)}}, "it fits vdsl2-17a-997"),
        ("vdsl2-17a", {"band_plan": {"upstream": ((100, 300),)}}, "state its bands in profile_overrides"),
    ],
)
def test_what_a_short_report_states_counts(name, stated, advice):
    assert misfit_warning(find_profile(name), report([(64, 500)], **stated)).endswith(advice)


def test_a_long_us0_beside_an_early_downstream_still_gets_a_name():
    warning = misfit_warning(find_profile("vdsl2-17a"), report([(33, 859)], [(6, 60), (870, 1205)]))
    assert "upstream tones 32-60" in warning and warning.endswith("vdsl2-17a-us0m comes closest")


def test_a_binders_own_bands_and_a_whole_cable_raise_no_alarm():
    narrowed = ProfileOverrides(downstream={"bands_khz": [[2200, 3750]]}).applied_to(
        find_profile("vdsl2-17a")
    )
    assert misfit_warning(narrowed, report_on("vdsl2-17a", profile="17a")) is None
    split = ProfileOverrides(downstream={"bands_khz": [[276, 2208]]}, upstream={"bands_khz": [[138, 276]]})
    annex_b = report_on("adsl2plus-annex-b", mode="ADSL2+ Annex B")
    assert misfit_warning(split.applied_to(find_profile("adsl2plus")), annex_b) is None
    assert misfit_warning(find_profile("vdsl2-17a"), report([(0, 8191)])) is None


def test_an_upload_warns_and_a_job_judges_anew():
    rows = (f"{tone},-20,-130" for tone in find_profile("vdsl2-35b").tones("downstream"))
    table = "\n".join(["tone,hlog_db,qln_dbm_hz", *rows]).encode()
    wrong, right = (
        BinderSpec(profile=name, lines=[{"id": "a", "length_m": 100}]) for name in ("vdsl2-17a", "vdsl2-35b")
    )
    uploaded = report_for_line(wrong, "a", table)
    assert uploaded.warnings[0].endswith("it fits vdsl2-35b")
    for binder, count in (wrong, 1), (right, 0):
        warnings = prepare_binder(binder, "downstream", {"a": ChosenReport(uploaded, "a.csv")}).warnings
        assert sum("does not fit" in warning for warning in warnings) == count


def test_a_report_with_other_tones_has_a_profile_too():
    assert fitting_profile(find_profile("vdsl2-17a"), report_on("vdsl2-30a")).name == "vdsl2-30a"


@pytest.mark.parametrize(
    ("file", "name", "true_name"),
    [
        ("real/broadcom_vdsl2_17a.txt", "vdsl2-17a", None),
        ("real/broadcom_vdsl2_17a.txt", "vdsl2-17a-us0b", None),
        ("real/metanoia_vdsl2_17a.txt", "vdsl2-17a", None),
        ("reports/fritzbox_support_17a.txt", "vdsl2-17a", None),
        ("reports/mediatek_dmesg.txt", "vdsl2-17a", None),
        ("reports/tr098_realtek_adsl2plus.txt", "adsl2plus", None),
        ("reports/broadcom_gfast_106a_as_docs_say.txt", "gfast-106a", None),
        ("reports/broadcom_adsl2plus_annex_b.txt", "adsl2plus", "adsl2plus-annex-b"),
        ("reports/broadcom_adsl2plus_annex_j.txt", "adsl2plus", "adsl2plus-annex-j"),
    ],
)
def test_captures(file, name, true_name):
    [capture] = read_reports(shared_path(file).read_bytes())
    warning = misfit_warning(find_profile(name), capture)
    assert (warning and warning.rpartition(" ")[2]) == true_name
