"""`smc solve`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from api_schemas.plans import PlanRequest
from cli.plan_options import with_plan_options
from cli.quick_start import quick_imports
from dsm.types import Direction


@with_plan_options
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A problem file or a binder file.")],
    *,
    direction: Annotated[
        Direction | None, typer.Option(help="For a binder file or Touchstone.  [default: as the file states]")
    ] = None,
    request: PlanRequest,
    warm_start: Annotated[
        Path | None, typer.Option(metavar="RESULT.json", help="Start from an earlier result.")
    ] = None,
    threads: Annotated[int | None, typer.Option(min=1, help="All cores unless given.")] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="PICTURE", help="Draw what the ports send, and the rates: .png, .svg or .pdf."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")] = False,
) -> None:
    """Plan the ports' settings for a problem file or a binder file, with no server."""
    with quick_imports():
        from cli.result_file import read_result
        from smc.planning import plan
        from smc.planning.problems import prepare_path

    if plot is not None:
        from cli.plot import check_plot_path, save_plot

        check_plot_path(plot)
    earlier = None if warm_start is None else read_result(warm_start, "warm_start")
    result = plan(prepare_path(file, direction), request, warm_start=earlier, threads=threads)
    if as_json:
        sys.stdout.buffer.write(result.model_dump_json().encode() + b"\n")
    else:
        from cli.rate_table import print_result

        print_result(result)
    if plot is not None:
        save_plot(result, plot)
