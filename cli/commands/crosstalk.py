"""`smc crosstalk`."""

from typing import Annotated

import typer

from api_schemas.crosstalk import BinderCrosstalk
from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.learned_text import print_disturbers
from cli.plain_text import print_warnings
from dsm.errors import InputError
from dsm.types import Direction

_LOUDEST_SHOWN = 3


def command(
    binder_id: Annotated[str, typer.Argument(metavar="BINDER")],
    direction: Annotated[Direction, typer.Option()] = "downstream",
    line: Annotated[
        str | None, typer.Option(metavar="ID", help="Only this line, with all its disturbers.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every pair, as JSON.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Show who disturbs whom in a stored binder, and how sure that is."""
    with Service(url) as service:
        response = service.call(
            "GET", path("binders", binder_id, "crosstalk"), params={"direction": direction}
        )
    found = BinderCrosstalk.model_validate_json(response.content)
    if line is not None and found.lines:
        found.lines = [each for each in found.lines if each.id == line]
        if not found.lines:
            raise InputError("--line", f"the binder has no line {line!r}")
    if as_json:
        print(found.model_dump_json())
        return
    print(_standing(found), end="\n\n" if found.lines else "\n")
    print_disturbers(found.lines, _LOUDEST_SHOWN if line is None else None)
    print_warnings(found.warnings)


def _standing(found: BinderCrosstalk) -> str:
    if found.lines:
        stale = (
            "" if found.is_current else " Out of date: reports have come since. The next job estimates again."
        )
        return f"Learned {found.direction} on {found.estimated_at:%Y-%m-%d at %H:%M} UTC.{stale}"
    if not found.is_current:
        return f"The {found.direction} reports have not been read yet. The next job estimates from them."
    return (
        f"Nothing is learned {found.direction}. That takes learn_crosstalk, and reports with SNR or with a "
        "QLN that includes crosstalk."
    )
