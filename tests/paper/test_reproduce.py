import pytest
from matplotlib.image import imread

from cli.main import main


@pytest.mark.slow
def test_reproduce_writes_the_figures_and_the_tables(tmp_path, capsys):
    folder = tmp_path / "new" / "folder"
    assert main(["reproduce", str(folder), "--comparison-iterations", "1"]) == 0
    figures = sorted(folder.glob("*.png"))
    assert [figure.stem for figure in figures] == [f"figure-{n:02}" for n in (4, 7, 9, 10, 11, 12, 13)]
    assert len({imread(figure).tobytes() for figure in figures}) == len(figures)

    tables = (folder / "tables.md").read_text()
    assert tables == capsys.readouterr().out
    ours = {row.split(" | ")[1]: row.strip("| ").split(" | ")[-1] for row in tables.splitlines() if row}

    def percentages(measure):
        return [round(float(share.rstrip("%")), -1) for share in ours[measure].split(", ")]

    assert percentages("Budget spent by lines 4, 5 and 6 without interleaving") == [300, 0, 0]
    assert percentages("The same with interleaving") == [100, 100, 100]


def test_a_folder_that_is_a_file_is_refused_before_any_work(tmp_path, capsys):
    (file := tmp_path / "taken").touch()
    assert main(["reproduce", str(file)]) != 0
    assert capsys.readouterr().err == f"smc: {file}: File exists\n"
