"""Broadcom, Lantiq and OpenWrt."""

import re

import pytest

from tests.reports.console_writers import broadcom_linediag, draytek, fritzbox, mediatek, nokia
from tests.reports.reading import assert_same_tables, read, read_all, refusal, values, warns
from tests.reports.writers import broadcom, lantiq, openwrt_fields, sample

LANTIQ_HLOG = (
    'nReturn=0 nDirection=1 nGroupSize=2 nNumData=2\nnFormat=(nToneIndex(dec),nHlog(dec)) nData="{}"\n'
)
TWO_CODES = LANTIQ_HLOG.format("\n(0000,1023) (0001,0260) ")


def test_broadcom_pager_prompts_and_log_lines_inside_a_table():
    text = broadcom(sample())
    noisy = text.replace("\n   900\t", "\n--More--\x1b[K   900\t").replace(
        "\n   77\t", "\neth0 link up\n   77\t"
    )
    assert_same_tables(read(noisy), read(text))


def test_broadcom_with_no_band_plan_says_which_tones_it_takes_as_upstream():
    text = broadcom(sample(profile="vdsl2-17a", directions=["upstream"]))
    report = read(text[text.index(" > xdslctl info --Hlog") :])
    assert warns(report, "taken as upstream") and report.downstream is None


@pytest.mark.parametrize(
    ("state", "spacing_hz"), [("VDSL2 Profile: Profile 30a", 8625), ("Mode: G.fast", 51750)]
)
def test_broadcom_modes_with_wider_tones(state, spacing_hz):
    assert read(f"{state}\n{broadcom(sample(groups=32))}").tone_spacing_hz == spacing_hz


def test_broadcom_rows_that_were_lost():
    rows = broadcom(sample()).split("\n")
    assert "rows were lost" in refusal("\n".join(rows[:500] + rows[510:]))


def test_lantiq_hexadecimal_tables():
    bits = "nReturn=0 nDirection=1 nNumData=2\nnFormat=(nToneIndex(dec),nBit(hex)) "
    bits += 'nData="\n(0001,0A) (0003,0F) "\n'
    snr = 'nReturn=0 nDirection=1 nNumData=4\nnFormat=nSnr(hex) nData="\nFF A4 A4 10 "\n'
    other = 'nReturn=0 nDirection=1 nNumData=1\nnFormat=(nToneIndex(dec),nGain(hex)) nData="(0001,0200) "\n'
    down = read(TWO_CODES + bits + snr + other).downstream
    assert (values(down.bits), values(down.snr_db)) == ([None, 10, None, 15], [None, 50, 50, -24])


def test_lantiq_keeps_the_table_that_is_filled():
    report = read(TWO_CODES + LANTIQ_HLOG.format("(0,0) (1,0)"))
    assert values(report.downstream.hlog_db) == [None, None, -20, -20]


def test_lantiq_with_no_command_and_no_format():
    report = read('nNumData=2 nGroupSize=2 nData="(0,1023) (1,260)"')
    assert values(report.downstream.hlog_db) == [None, None, -20, -20]
    assert warns(report, "taken as downstream")


def test_lantiq_bonded_devices():
    assert list(read_all(lantiq(sample(), " nDevice=0") + lantiq(sample(), " nDevice=1"))) == ["0", "1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO_CODES[:-5], "no closing quote"),
        (TWO_CODES[:-3] + TWO_CODES, "no closing quote"),
        (LANTIQ_HLOG.format("(0,200)\n(1,2x0)"), "row 3: '(1,2x0)' is not an index and a code"),
        (LANTIQ_HLOG.format("(1,200) (0,200)"), "out of order"),
        ('nNumData=2 nGroupSize=8 nData="(0,255) (1,180)"', "could be Hlog, QLN or SNR"),
    ],
)
def test_lantiq_refusals(text, message):
    assert message in refusal(text)


def test_openwrt_entries_must_match_their_count():
    fields = openwrt_fields(sample())
    fields["qln"]["upstream"]["data"].pop(7)
    assert "qln.upstream.data: has 511 entries" in refusal(fields)


def test_linediag_of_a_bonded_pair_and_with_tables_that_are_not_read():
    hlin = " Line 0 DS HLIN (grouped by 8 tones):\n real part:\n    0 :  -32768    120\n"
    text = broadcom_linediag(sample(300)) + hlin + broadcom_linediag(sample(900), 1)
    assert_same_tables(read(text, "1"), read(broadcom_linediag(sample(900))))


def test_draytek_output_without_its_commands():
    text = draytek(sample())
    assert_same_tables(read(re.sub("> adsl.*\n", "", text)), read(text))


def test_draytek_lists_upstream_first():
    line = sample(300, "vdsl2-8b", group_size=4, directions=["downstream"])
    report = read(draytek(line).replace("GroupSize : 4 4", "GroupSize : 1 4"))
    assert len(report.downstream.hlog_db) == 2048 and report.warnings == ()


def test_draytek_bands_and_bits():
    bands = "> adsl status bandinfo\nDS:\n Band 0: Limits=[  40- 871]\n Band 1: Limits=[1208-1975]\n"
    bins = "> adsl showbins\nBin  SNR  Gain Bi - Bin  SNR  Gain Bi\n 40  50  0 12 *  41  49  -1 11\n"
    report = read(bands + bins + draytek(sample(groups=256)))
    assert report.band_plan == {"downstream": ((40, 871), (1208, 1975))}
    assert values(report.downstream.bits[39:43]) == [None, 12, 11, None]


def test_fritzbox_older_names_and_wrapped_rows():
    text = fritzbox(sample(directions=["downstream"]))
    older = re.sub("(.{70})(?=[-0-9,]{9})", "\\1\n", text.replace(" DS Array", " Array"))
    assert_same_tables(read(older), read(text))


def test_fritzbox_on_adsl():
    text = fritzbox(sample(2000, "adsl2plus", group_size=1, directions=["downstream"]), "")
    report = read(text + "BAT Bins P/Group: 1\nDS Bands: 33,512\n")
    assert (len(report.downstream.hlog_db), report.band_plan) == (512, {"downstream": ((33, 511),)})


def test_mediatek_rows_with_times_and_other_messages_between():
    noisy = mediatek(sample(), "[ 1234.567890] ").replace(
        "Hlog:\n", "Hlog:\n[ 1234.6] eth0: link up at 1000\n"
    )
    assert_same_tables(read(noisy), read(mediatek(sample())))


def test_mediatek_rows_with_labels():
    labelled = re.sub("(?m)^([0-9]+)$", r"group 7 val \1", mediatek(sample()))
    assert_same_tables(read(labelled), read(mediatek(sample())))


@pytest.mark.parametrize("title", ["Hlog:", "Running Mode: 17a"])
def test_a_title_like_a_modems_leaves_csv_what_it_is(title):
    assert read(f"{title}\ntone,hlog_db\n40,-20\n").format == "csv"


def test_mediatek_with_no_bands_names_the_command():
    report = read(re.sub(".*x band.*\n", "", mediatek(sample())))
    assert_same_tables(report, read(mediatek(sample())))
    assert warns(report, "wan vdsl2 show dmt, which decides it")


def test_nokia_with_several_ports():
    assert list(read_all(nokia(sample(300), "1/1/1/1") + nokia(sample(900), "1/1/1/2"))) == [
        "1/1/1/1",
        "1/1/1/2",
    ]


@pytest.mark.parametrize("write", [broadcom_linediag, draytek, mediatek, nokia])
def test_a_lost_row_is_noticed(write):
    rows = write(sample()).split("\n")
    assert re.search("lost|damaged", refusal("\n".join(rows[:12] + rows[13:])))
