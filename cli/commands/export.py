"""`smc export`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from api_schemas.exports import ExportRequest


def _option(field: str, metavar: str | None) -> Any:
    description = ExportRequest.model_fields[field].description
    return typer.Option(f"--{field.replace('_', '-')}", metavar=metavar, help=description, show_default=False)


def command(
    file: Annotated[Path, typer.Argument(metavar="RESULT.json", help="What `smc solve --json` printed.")],
    format_name: Annotated[str, _option("format", "bbf-vdsl|bbf-fast|rfc5650|csv|spectra-csv")],
    other: Annotated[
        Path | None,
        typer.Argument(metavar="[OTHER.json]", help="The binder's other direction, for one configuration."),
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
            metavar="RESULT.json", help="A plan that the node holds, whose entries are to be removed."
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write to a file.")] = None,
) -> None:
    """Write a result's plan for an access node or a spreadsheet."""
    from cli.errors import printable
    from cli.result_file import read_result
    from smc.planning.exports import export_results
    from smc.planning.port_configurations import OnNode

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
    results = [read_result(path, "result") for path in (file, other) if path]
    earlier = [read_result(path, "replaces") for path in replaces or ()]
    export = export_results(results, request, OnNode(earlier=earlier, is_certain=bool(earlier)))
    for warning in export.warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)
    if output is None:
        sys.stdout.buffer.write(export.content)
    else:
        output.write_bytes(export.content)
