"""Captures that could be read wrongly without a word, in any format that can hold the fault."""

import numpy as np
import pytest

from dsm.reports.report import tone_ranges
from tests.reports import console_writers, writers
from tests.reports.reading import assert_same_tables, read, refusal, warns
from tests.reports.writers import WRITERS, sample

PLAN_998 = [(33, 859), (1216, 1961), (2793, 3970)], [(7, 32), (871, 1205), (1972, 2771)]
LISTS = ["g997-json", "lantiq", "nokia-isam", "openwrt", "snmprec", "tr-181", "yang-json", "draytek"]


def write(name, line):
    return WRITERS[name][0](line)


def one_table(down, up, size, heading="", step_db=-1.5, group_size=1):
    """A Broadcom capture. Each end measures its own direction, so their Hlog differs by a step."""
    hlog_db = np.full(size, -96.0)
    curve = -4 - 0.8 * np.sqrt(np.arange(size) // group_size * group_size)
    for bands, offset_db in ((down, 0), (up, step_db)):
        for first, last in bands:
            hlog_db[first : last + 1] = np.round(curve[first : last + 1] + offset_db, 1)
    rows = "".join(f"   {tone}\t\t{value:.4f}\n" for tone, value in enumerate(hlog_db))
    return f"{heading}\nTone number      Hlog\n{rows}"


def measured(report):
    sides = (report.downstream, report.upstream)
    return tuple(tone_ranges(np.flatnonzero(~np.isnan(side.hlog_db))) if side else [] for side in sides)


@pytest.mark.parametrize(
    ("mode", "down", "up"),
    [
        ("ADSL2+ Annex A", [(33, 511)], [(6, 31)]),
        ("ADSL2+ Annex B", [(64, 511)], [(33, 59)]),
        ("ADSL2+ Annex B", [(60, 511)], [(29, 59)]),
        ("ADSL2+ Annex B", [(59, 511)], []),
        ("ADSL2 AnnexM EU-40", [(44, 255)], [(6, 39)]),
        ("ADSL2+ AnnexM EU-56", [(57, 511)], [(6, 56)]),
        ("ADSL2+ AnnexJ EU-64", [(64, 511)], [(1, 63)]),
    ],
)
@pytest.mark.parametrize("is_named", [True, False])
def test_adsl_annexes_are_split_where_their_directions_meet(mode, down, up, is_named):
    report = read(one_table(down, up, 512, f"Mode: {mode}" * is_named))
    assert measured(report) == (down, up)
    assert warns(report, "add the output of xdslctl info --show") == (bool(up) and not is_named)


def test_the_pilot_tones_gap_is_no_edge_in_annex_a():
    down = [(33, 63), (65, 511)]
    assert measured(read(one_table(down, [], 512, "Mode: ADSL2+ Annex A"))) == (down, [])
    assert measured(read(one_table(down, [(6, 31)], 512))) == (down, [(6, 31)])


def test_an_edge_that_nothing_shows_is_a_stated_guess():
    report = read(one_table([(60, 511)], [(6, 59)], 512, "Mode: ADSL2+ AnnexM EU-60", step_db=0))
    assert warns(report, "tones 6-63 are taken as upstream")


@pytest.mark.parametrize(
    ("down", "up", "size", "heading"),
    [
        (*PLAN_998, 4096, ""),
        ([(64, 859), (1216, 1961)], [(28, 60), (871, 1205)], 4096, ""),
        ([(61, 859), (1216, 1961)], [(7, 60), (871, 1205)], 4096, ""),
        ([(33, 859), (1216, 1961), (2793, 3240)], [], 4096, ""),
        ([(33, 690), (1190, 1630)], [(7, 32), (705, 1175), (1645, 2775)], 4096, ""),
        ([(65, 859), (1216, 1961), (3257, 4090)], [(871, 1205), (1972, 3240)], 4096, ""),
        ([(65, 859), (1216, 1961), (2793, 8100)], [(871, 1205), (1972, 2771)], 8192, ""),
        (
            [(33, 430), (608, 980), (1396, 2880)],
            [(436, 600), (990, 1386), (2892, 3470)],
            4096,
            "VDSL2 Profile: 30a",
        ),
    ],
    ids=["998", "long US0", "long US0 with no gap", "fading", "997", "998E17", "35b", "30a"],
)
def test_vdsl2_with_no_band_plan(down, up, size, heading):
    report = read(one_table(down, up, size, heading))
    assert measured(report) == (down, up)
    assert warns(report, "--pbParams, which decides it") == bool(up)


def test_the_steps_between_groups_are_no_edge():
    assert measured(read(one_table([(40, 859)], [], 4096, group_size=8))) == ([(40, 859)], [])


@pytest.mark.parametrize("heading", ["Mode: G.fast", "US: (43,{0})\nDS: (43,{0})", ""])
@pytest.mark.parametrize("tones", [2048, 4096])
def test_gfast_upstream_begins_halfway_down(heading, tones):
    half = [-96.0] * 43 + [round(-5 - tone / 100, 1) for tone in range(43, tones)]
    rows = half + [value if value == -96 else value - 1.5 for value in half]
    table = "".join(f" {row}  {value:.4f}\n" for row, value in enumerate(rows))
    report = read(f"{heading.format(tones - 1)}\nTone number  Hlog\n{table}")
    assert (report.downstream.hlog_db[500], report.upstream.hlog_db[500]) == (-10, -11.5)
    assert (report.tone_spacing_hz, len(report.downstream.hlog_db)) == (51750, tones)
    assert warns(report, "read as G.fast") == (not heading)


def test_gfast_212_of_one_direction_is_not_halved():
    assert measured(read(one_table([(43, 4095)], [], 4096, "Mode: G.fast"))) == ([(43, 4095)], [])


@pytest.mark.parametrize(
    "content",
    [
        one_table(*PLAN_998, 4096, "VDSL2 Profile: Profile 8b"),
        writers.tr181(sample()) + "Device.DSL.Line.1.CurrentProfile = 8b\n",
        writers.g997_fields(sample()) | {"profile": "8b"},
    ],
    ids=["broadcom", "tr-181", "g997-json"],
)
def test_stale_rows_beyond_the_profile(content):
    report = read(content)
    assert len(report.downstream.hlog_db) == 2048 and warns(report, "this mode's 2048 tones")


def adsl_lists(down_entries, up_entries, standard=""):
    path = "InternetGatewayDevice.WANDevice.1.WANDSLInterfaceConfig"
    lists = {"HLOGpsds": range(200, 200 + down_entries), "HLOGpsus": range(100, 100 + up_entries)}
    text = "".join(f"{path}.TestParams.{key} = {','.join(map(str, codes))}\n" for key, codes in lists.items())
    return f"{text}{path}.StandardUsed = {standard}\n"


@pytest.mark.parametrize(
    ("entries", "up_entries", "standard", "down", "up"),
    [
        (480, 32, "G.992.5_Annex_A", (32, 511), [(0, 31)]),
        (224, 0, "", (32, 255), []),
        (448, 64, "G.992.5_Annex_M", (64, 511), [(0, 63)]),
        (448, 32, "G.992.5_Annex_B", (64, 511), [(32, 63)]),
        (512, 0, "G.992.5_Annex_A", (0, 511), []),
    ],
)
def test_adsl_lists_that_begin_after_the_upstream_tones(entries, up_entries, standard, down, up):
    assert measured(read(adsl_lists(entries, up_entries, standard))) == ([down], up)


def test_a_short_list_in_a_format_that_counts_from_0_is_left_with_a_warning():
    report = read({"standard": "adsl2", "downstream": {"hlog": list(range(200, 680))}})
    assert measured(report)[0] == [(0, 479)] and warns(report, "if they begin at tone 32")


@pytest.mark.parametrize("name", [*LISTS, "csv", "fritzbox"])
@pytest.mark.parametrize("mark_db", [-96, -95.5, -1.5])
def test_a_vendors_own_mark_is_no_value(name, mark_db):
    line = sample(directions=["downstream"])
    expected = measured(read(write(name, line)))
    line.hlog_db["downstream"][109:151] = mark_db
    line.qln_dbm_hz["downstream"][109:151] = -120
    assert measured(read(write(name, line))) == expected


def test_a_curve_that_levels_off_at_its_floor_keeps_it():
    line = sample(1500, directions=["downstream"])
    line.hlog_db["downstream"] = np.maximum(-20 - np.arange(512) / 4, -95)
    assert read(writers.g997_json(line)).downstream.hlog_db[4000] == -95


@pytest.mark.parametrize("name", [*LISTS, "csv"])
@pytest.mark.parametrize(("true", "copy"), [("downstream", "upstream"), ("upstream", "downstream")])
def test_a_copy_of_the_other_direction_is_dropped(name, true, copy):
    line = sample()
    line.hlog_db[copy] = line.hlog_db[true]
    report = read(write(name, line))
    assert list(report.measurements()) == [true] and warns(report, f"{copy}: Hlog is a copy")


def test_a_copied_qln_is_dropped_beside_a_true_hlog():
    line = sample()
    line.qln_dbm_hz["upstream"] = line.qln_dbm_hz["downstream"]
    report = read(writers.tr181(line))
    assert np.isnan(report.upstream.qln_dbm_hz).all() and warns(report, "upstream: QLN is a copy")


def test_one_hlog_of_every_tone_serves_both_directions():
    side = {"group_size": 8, "hlog": [1023, *range(100, 611)]}
    assert len(read({"standard": "vdsl2", "downstream": side, "upstream": side}).measurements()) == 2


@pytest.mark.parametrize("name", LISTS)
@pytest.mark.parametrize(
    ("profile", "size", "stated"), [("vdsl2-35b", 16, 8), ("vdsl2-17a", 8, 16), ("vdsl2-8b", 4, 8)]
)
def test_a_group_size_that_is_halved_or_doubled(name, profile, size, stated):
    line = sample(300, profile, group_size=size)
    expected = read(write(name, line))
    line.group_size = stated
    report = read(write(name, line))
    assert_same_tables(report, expected)
    assert warns(report, f"given as {stated}, but the band edges show that it is {size}")


def one_band(last_tone, size):
    line = sample(group_size=size, directions=["downstream"])
    for table in (line.hlog_db, line.qln_dbm_hz):
        table["downstream"][last_tone // size + 1 :] = np.nan
    return line


BAND_BORDERS = 'bbsg 1\nnReturn=0 nDirection=1 nNumData=1\nnData="\n(00,(0033,0869),(0033,0869))\n"\n'


def test_a_stated_band_shows_the_group_size_of_one_band():
    line = one_band(869, 2)
    line.group_size = 1
    assert measured(read(writers.lantiq(line) + BAND_BORDERS))[0] == [(34, 869)]


def test_a_band_that_fades_out_halfway_keeps_its_group_size():
    report = read(BAND_BORDERS + writers.lantiq(one_band(434, 2)))
    assert measured(report)[0] == [(34, 435)] and report.warnings == ()


def test_hlog_that_misses_the_loaded_tones_gets_a_warning():
    side = {"group_size": 2, "hlog": [1023] * 20 + [300] * 200, "bits": [0] * 40 + [8] * 800}
    assert warns(
        read({"standard": "vdsl2", "downstream": side}), "covers only 50% of the tones that carry bits"
    )


@pytest.mark.parametrize("name", ["openwrt", "tr-181", "g997-json"])
def test_squeezed_hlog_in_any_format(name):
    line = sample(2000, "adsl2plus", group_size=1, directions=["downstream"])
    true = line.hlog_db["downstream"][::2]
    line.hlog_db["downstream"] = np.concatenate([true, true[128:], np.linspace(-90, -1, 128)])
    assert read(write(name, line)).downstream.hlog_db[400] == pytest.approx(true[200], abs=0.05)


@pytest.mark.parametrize(("profile", "size"), [("8b", 4), ("8b", 8), ("12a", 8), ("35b", 16)])
def test_fritzbox_group_sizes_follow_the_band_edges(profile, size):
    line = sample(300, f"vdsl2-{profile}", group_size=size)
    report = read(console_writers.fritzbox(line, profile))
    assert report.downstream.hlog_db[1600] == pytest.approx(
        line.hlog_db["downstream"][1600 // size], abs=0.05
    )
    assert report.upstream.hlog_db[1008] == pytest.approx(line.hlog_db["upstream"][1008 // size], abs=0.05)


@pytest.mark.parametrize("name", WRITERS)
def test_hlog_is_never_called_missing_when_the_file_has_it(name):
    line = sample(groups=32)
    for table in line.hlog_db.values():
        table[:] = -96
    assert "missing" not in refusal(write(name, line))
