"""`smc export`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from api_schemas.exports import ExportRequest


def _option(field: str, metavar: str) -> Any:
    description = ExportRequest.model_fields[field].description
    return typer.Option(f"--{field}", metavar=metavar, help=description, show_default=False)


def command(
    file: Annotated[Path, typer.Argument(metavar="RESULT.json", help="What `smc solve --json` printed.")],
    format_name: Annotated[str, _option("format", "bbf-vdsl|bbf-fast|rfc5650|csv|spectra-csv")],
    encoding: Annotated[str | None, _option("encoding", "json|xml|edit-config")] = None,
    datastore: Annotated[str | None, _option("datastore", "running|candidate")] = None,
    padding: Annotated[str | None, _option("padding", "00|ff|none")] = None,
    line: Annotated[list[str] | None, _option("line", "ID")] = None,
    profile: Annotated[str | None, _option("profile", "NAME")] = None,
    classmask: Annotated[str | None, _option("classmask", "CLASS")] = None,
    limitmask: Annotated[str | None, _option("limitmask", "BITS")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write to a file.")] = None,
) -> None:
    """Write a result's masks for an access node or a spreadsheet."""
    from cli.result_file import read_result
    from smc.planning.exports import export_result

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
        }
    )
    content = export_result(read_result(file, "result"), request).content
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        output.write_bytes(content)
