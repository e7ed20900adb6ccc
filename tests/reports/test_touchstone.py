"""Touchstone as analysers write it and people edit it."""

import numpy as np
import pytest

from tests.reports import writers
from tests.reports.reading import assert_same_tables, read, read_all, refusal, warns

OPTIONS = "# MHz S DB R 100\n"
MHZ = (0.5, 2.5, 4.5, 8.5, 17.5)


def rows(frequencies_mhz=MHZ, back="{loss} 0 -30 0"):
    row = "{mhz} -30 0 {loss} 0 " + back + "\n"
    return "".join(row.format(mhz=mhz, loss=-2 * mhz) for mhz in frequencies_mhz)


def version_2(keywords="", frequencies=5):
    head = f"[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Number of Frequencies] {frequencies}\n"
    return f"[Version] 2.0\n{OPTIONS}{head}{keywords}[Network Data]\n{rows()}[End]\n"


def test_the_plain_file():
    assert read(OPTIONS + rows()).downstream.hlog_db[1000] == pytest.approx(-2 * 4.3125, abs=0.05)


@pytest.mark.parametrize(
    "content",
    [
        "# S DB R 100 MHz\n" + rows(),
        "#mhz db r100 ! no S\n" + rows(),
        "# MHz S DB R 100,0 Ohm\n" + rows().replace(".", ","),
        "! Port impedance 100 ohm, by balun\n! Port[9] = spare\n! Gamma cable\n" + OPTIONS + rows(),
        ("! 20 °C\n" + OPTIONS + rows()).replace("\n", "\r\n").encode("utf-16"),
        version_2().replace(" ", "\t"),
        version_2("[Begin Information]\nCabinet 7\n[End Information]\n"),
    ],
    ids=["order", "defaults", "decimal comma", "comments", "UTF-16", "tabs", "information"],
)
def test_other_spellings_read_the_same(content):
    report, plain = read(content), read(OPTIONS + rows())
    assert_same_tables(report, plain)
    assert report.warnings == plain.warnings


@pytest.mark.parametrize("back", ["0 0 0 0", "-inf 0 -inf 0"])
def test_the_way_that_a_one_path_analyser_leaves_out_is_not_lossless(back):
    report = read(OPTIONS + rows(back=back))
    assert_same_tables(report, read(OPTIONS + rows()))
    assert warns(report, "one way only")


def test_common_mode_is_no_line():
    # Two differential ports, then their two common-mode ports.
    scattering = 1e-3 + np.kron(np.diag([0.1, 0.5]), [[0, 1], [1, 0]])
    _, data = writers.touchstone([1e5, 2e7], [scattering] * 2).split(OPTIONS)
    head = "[Version] 2.0\n# MHz S DB R 50\n[Number of Ports] 4\n[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4\n"
    [report] = read_all(f"{head}[Network Data]\n{data}").values()
    assert report.downstream.hlog_db[1000] == pytest.approx(20 * np.log10(0.101), abs=0.05)
    assert not warns(report, "balun")


def test_a_file_with_fewer_frequencies_than_it_states_says_so():
    assert warns(read(version_2(frequencies=9)), "5 of its 9 frequencies")


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (OPTIONS + rows([1, 2, 3, 2.5, 8, 17]), "ascending order"),
        ("Cable 7\n" + OPTIONS + rows(), "line 1: 'cable 7'"),
        (OPTIONS + rows().replace(" ", ","), "line 2"),
        (OPTIONS + rows().replace("-9.0", "NaN"), "line 4"),
        (version_2("[Mixed-Mode Order] C1,1 C2,2\n"), "has 0 ports"),
    ],
    ids=["segments that overlap", "title", "commas", "NaN", "common mode alone"],
)
def test_refusals_name_the_cause(content, named):
    assert named in refusal(content)


def test_a_table_with_its_units_in_a_comment_is_no_touchstone():
    assert read("# Hz dB dB\n" + writers.csv(writers.sample(groups=64))).format == "csv"
