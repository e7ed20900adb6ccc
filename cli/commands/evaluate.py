"""`smc evaluate`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A problem file or a binder file.")],
    masks: Annotated[
        Path, typer.Argument(metavar="MASKS", help="Masks or spectra: a result, any export, or plain JSON.")
    ],
    spectra: Annotated[
        bool, typer.Option("--spectra", help="Take a result's per-tone spectra, not its masks.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the rates alone, as JSON.")] = False,
) -> None:
    """Show the rates that given masks or spectra achieve, without optimising."""
    from smc.planning.evaluation import evaluate_file
    from smc.planning.problems import prepare_path

    found = evaluate_file(prepare_path(file), masks.read_bytes(), "spectra" if spectra else "masks")
    if as_json:
        print(found.model_dump_json(ensure_ascii=True))
    else:
        from cli.rate_table import print_evaluation

        print_evaluation(found)
