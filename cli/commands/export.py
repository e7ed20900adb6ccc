"""`smc export`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from api_schemas.exports import ExportRequest
from cli.client import exporting
from cli.client.choosing import Binders, Choice, Jobs, States
from cli.client.connection import DEFAULT_URL, Service, Url
from cli.client.ids import find
from cli.errors import printable
from dsm.errors import InputError


def _option(field: str, metavar: str | None) -> Any:
    description = ExportRequest.model_fields[field].description
    return typer.Option(f"--{field.replace('_', '-')}", metavar=metavar, help=description, show_default=False)


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT.json|JOB|BATCH",
            help="What `smc solve --json` printed, or the id of a stored job or batch.",
        ),
    ],
    format_name: Annotated[str, _option("format", "bbf-vdsl|bbf-fast|rfc5650|csv|spectra-csv")],
    other: Annotated[
        Path | None,
        typer.Argument(
            metavar="[OTHER.json|JOB]", help="The binder's other direction, for one configuration."
        ),
    ] = None,
    encoding: Annotated[str | None, _option("encoding", "json|xml|edit-config")] = None,
    datastore: Annotated[str | None, _option("datastore", "running|candidate")] = None,
    padding: Annotated[str | None, _option("padding", "00|ff|none")] = None,
    line: Annotated[list[str] | None, _option("line", "ID")] = None,
    profile: Annotated[str | None, _option("profile", "NAME")] = None,
    classmask: Annotated[str | None, _option("classmask", "CLASS")] = None,
    limitmask: Annotated[str | None, _option("limitmask", "BITS")] = None,
    bind: Annotated[bool, _option("bind", None)] = False,
    port: Annotated[list[str] | None, _option("port", "LINE=INTERFACE")] = None,
    kept_backoff_profile: Annotated[str | None, _option("kept_backoff_profile", "NAME")] = None,
    replaces: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="RESULT.json|JOB", help="A plan that the node holds, whose entries are to be removed."
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write to a file.")] = None,
    jobs: Jobs = None,
    binders: Binders = None,
    states: States = None,
    active: Annotated[
        bool, typer.Option("--active", help="Write what a batch's binders run, as after a rollback.")
    ] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Write a plan for an access node or a spreadsheet. A batch gives a ZIP archive with a file a binder."""
    request = ExportRequest.model_validate(
        {
            "format": format_name,
            "encoding": encoding,
            "datastore": datastore,
            "padding": padding and padding.lower(),
            "line": line or [],
            "profile": profile,
            "classmask": classmask,
            "limitmask": limitmask,
            "bind": bind,
            "port": port or [],
            "kept_backoff_profile": kept_backoff_profile,
        }
    )
    sources, earlier = [path for path in (file, other) if path], replaces or []
    choice, service = Choice(jobs, binders, states), None
    with ExitStack() as stack:
        if any(map(exporting.is_id, [*sources, *earlier])):
            service = stack.enter_context(Service(url))
        if service and exporting.is_id(file) and (found := find(service, str(file)))[0] == "batch":
            if other or earlier:
                raise InputError("BATCH", "is exported alone, with no other result and no --replaces")
            if output is None and sys.stdout.isatty():
                raise InputError("--output", "is needed, since a batch's export is a ZIP archive")
            content, warnings = exporting.of_batch(service, found[1], request, choice, active)
        elif active or choice != Choice():
            raise InputError("--job, --binder, --state and --active", "apply to a batch only")
        else:
            content, warnings = exporting.of_results(service, sources, earlier, request)
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        output.write_bytes(content)
