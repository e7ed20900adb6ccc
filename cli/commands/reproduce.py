"""`smc reproduce`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cli.errors import printable


def command(
    folder: Annotated[Path, typer.Argument(help="Where the figures and tables go.")] = Path("reproduction"),
    comparison_iterations: Annotated[
        int, typer.Option(min=1, max=100_000, help="When to give up on the methods that are compared with.")
    ] = 150,
) -> None:
    """Rerun the paper's experiments: Figures 4, 7 and 9 to 13, and its numbers beside ours."""
    from dsm.reproduction.experiments import run_experiments
    from dsm.reproduction.figures import draw_figures
    from dsm.reproduction.tables import claims_table, runs_table

    folder.mkdir(parents=True, exist_ok=True)
    results = run_experiments(comparison_iterations, lambda step: print(step, file=sys.stderr))
    tables = f"{claims_table(results)}\n{runs_table(results)}"
    print(tables, end="")
    (folder / "tables.md").write_text(tables, encoding="utf-8")
    for number, figure in draw_figures(results).items():
        figure.savefig(folder / f"figure-{number:02}.png", dpi=100)
    print(f"Wrote the figures and tables.md to {printable(folder)}", file=sys.stderr)
