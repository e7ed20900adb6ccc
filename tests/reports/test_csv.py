from datetime import UTC, datetime

import pytest

from tests.reports.reading import read, read_all, refusal, values, warns

HEADER = "tone,hlog_db,qln_dbm_hz\n"


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "1,-20.5,-130.25\n2,-21,-131\n",
        HEADER + "2,-21,-131\n1,-20.5,-130.25\n",
        "tone;hlog_db;qln_dbm_hz\n1;-20,5;-130,25\n;;\n2;-21;-131\n",
        "sep=;\ntone;hlog_db;qln_dbm_hz;\n1;-20,5;-130,25;\n2;-21;-131;\n",
        "tone\thlog_db\tqln_dbm_hz\n1\t-20,5\t-130,25\n2\t-21\t-131\n",
        "tone  hlog_db  qln_dbm_hz\n   1    -20.5  -130.25\n   2  -21  -131\n",
        "# tone hlog_db qln_dbm_hz\n1.0e+00 -2.05e+01 -1.3025e+02\n2.0e+00 -2.1e+01 -1.31e+02\n",
        'Line 7, exported today\n\n" Tone ",Hlog (dB),QLN [dBm/Hz]\n1,"-20,5",−130.25\n2.0,-2.1e1,-131\n',
        HEADER + ",[dB],dBm/Hz\n1,-20.5 dB,-130.25 dBm/Hz\n2,-21dB,-131\n",
        "QLN_DBM_HZ,note,Hlog_dB,Tone\n-130.25,ok,-20.5,1\n-131,,-21,2\n",
    ],
)
def test_layouts(text):
    down = read(text).downstream
    assert (values(down.hlog_db), values(down.qln_dbm_hz)) == ([None, -20.5, -21], [None, -130.25, -131])


@pytest.mark.parametrize(
    ("hlog", "qln"), [("-96", "-160"), ("-96.3", "-150.5"), ("1023", "255"), ("0", "0"), ("", "")]
)
def test_marks_for_not_measured_never_become_values(hlog, qln):
    down = read(f"{HEADER}0,-20,-130\n1,{hlog},{qln}\n2,-21,-131\n").downstream
    assert (values(down.hlog_db), values(down.qln_dbm_hz)) == ([-20, None, -21], [-130, None, -131])


def test_a_mark_that_lies_on_the_curve_is_a_value():
    down = read(f"{HEADER}0,-0.1,-150\n1,0,-150.5\n2,-0.2,-151\n").downstream
    assert (down.hlog_db[1], down.qln_dbm_hz[1]) == (0, -150.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1,-20,5,-130,5\n", "row 2: '1,-20,5,-130,5' has 5 cells and the header 3; decimal commas"),
        (HEADER + "1,-20,-130\n2,-2\n", "row 3: '2,-2' has 2 cells"),
        (HEADER + "1,-20.5,-130.5\n2,-21.5,-13", "row 3, qln_dbm_hz"),
        (HEADER + "1,-20,-130\n\n1,-21,-130\n", "row 4, tone: '1' is also in row 2"),
        (HEADER + "1,loud,-130\n", "row 2, hlog_db: 'loud' is not a number"),
        (HEADER + "1,25.5,-130\n", "a loss is negative"),
        (HEADER + "1,0.01,-130\n2,0.008,-130\n", "hlog_db: is above 0 on every downstream tone"),
        (HEADER + "1,-20,200\n", "raw codes"),
        (HEADER + "1.5,-20,-130\n", "not a whole number"),
        (HEADER + "138000,-20,-130\n", "not a tone index"),
        (HEADER + "1,-20,-130 dBm\n", "row 2, qln_dbm_hz"),
        ("line,tone,hlog_db\n" + "".join(f"{line},1,-20\n" for line in range(2001)), "more than 2000 lines"),
        (HEADER, "no rows"),
        ("hlog_db,qln_dbm_hz\n-20,-130\n", "no column named tone"),
        ("tone,hlog_db,hlog\n1,-20,-21\n", "two columns"),
        ("tone,snr_db\n1,30\n", "Hlog and QLN are missing"),
        ("tone,hlog_db,direction\n1,-20,sideways\n", "neither downstream nor upstream"),
        ("tone,hlog_db,direction\n1,-20,up\n2,-20,\n", "row 3, direction"),
        ("", "is empty"),
        (b"PK\x03\x04 a workbook", "save a workbook as CSV"),
    ],
    ids=lambda value: value[:40],
)
def test_refusals_name_the_row(text, message):
    assert message in refusal(text)


def test_a_short_line_may_have_some_tones_above_0_db():
    assert values(read(f"{HEADER}0,0.4,-130\n1,-0.2,-130\n").downstream.hlog_db) == [0.4, -0.2]


def test_grouped_thousands_in_a_tone():
    assert read('tone,hlog_db\n"1,200",-20\n1 201,-21\n').downstream.hlog_db[1200:].tolist() == [-20, -21]


def test_rows_for_every_eighth_tone_are_not_spread_unless_asked():
    rows = [f"{tone},-20" for tone in range(0, 80, 8)]
    sparse = read("tone,hlog_db\n" + "\n".join(rows))
    assert values(sparse.downstream.hlog_db)[:2] == [-20, None] and warns(sparse, "group_size")
    assert (
        values(read("tone,hlog_db,group_size\n" + ",8\n".join([*rows, ""])).downstream.hlog_db) == [-20] * 80
    )


def test_lines_directions_and_times():
    reports = read_all(
        "line,direction,tone,hlog_db,measured_at,qln_includes_crosstalk\n"
        "a,DS,0,-20,2025-03-01 02:00+01:00,yes\nb,upstream,0,-30,,\na,us,0,-25,,\n"
    )
    assert (reports["a"].downstream.hlog_db[0], reports["a"].upstream.hlog_db[0]) == (-20, -25)
    assert reports["a"].measured_at == datetime(2025, 3, 1, 1, tzinfo=UTC)
    assert (reports["a"].qln_includes_crosstalk, reports["b"].qln_includes_crosstalk) == (True, None)
    assert reports["b"].downstream is None


@pytest.mark.parametrize(
    "time", ["2025/3/14 02:00", "14.03.2025 02:00", "14/03/2025 02:00", "3/14/2025 02:00:00", "1741917600"]
)
def test_times_that_can_be_read_one_way_only(time):
    assert read(f"tone,hlog_db,measured_at\n1,-20,{time}\n").measured_at == datetime(
        2025, 3, 14, 2, tzinfo=UTC
    )


def test_names_in_code_pages():
    text = "line,tone,hlog_db\n{},1,-20\n"
    assert read(text.format("Müller").encode("cp1252")).line == "Müller"
    assert read(text.format("Линия e").encode().replace(b" e", b" \xeb")).line == "Линия ë"
    assert warns(read(text.format("Линия").encode("cp1251")), "save it as UTF-8")
