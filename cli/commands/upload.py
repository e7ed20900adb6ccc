"""`smc upload`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.errors import printable

if TYPE_CHECKING:
    from dsm.parsing.archive import File

app = typer.Typer(help="Store binders or line reports in the service.", rich_markup_mode=None)

_MeasuredAt = Annotated[
    str | None, typer.Option(metavar="TIME", help="ISO 8601.  [default: as the file says, or now]")
]
_AsJson = Annotated[bool, typer.Option("--json", help="Print the service's whole answer.")]


@app.command()
def binder(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A binder in JSON, or a line list in CSV or .xlsx.")
    ],
    binder_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="[default: the file's name, less its ending]")
    ] = None,
    profile: Annotated[str | None, typer.Option(metavar="NAME", help="For a line list.")] = None,
    cable: Annotated[str | None, typer.Option(metavar="NAME", help="For a line list.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Create or replace a binder. The reports that a binder file names are uploaded too."""
    from smc.inventory.binder_file import load_binder_file, named_files, report_names
    from smc.inventory.uploads import binder_fields

    binder_id, data = binder_id or file.stem, file.read_bytes()
    warnings: list[str] = []
    # This reads the files that it names too, so that a bad one stores nothing.
    described = (
        load_binder_file(file, warnings.append)[0] if _names_other_files(binder_fields(data)) else None
    )
    content = data if described is None else described.to_spec().model_dump_json()
    with Service(url) as service:
        options = {"profile": profile, "cable": cable}
        stored = service.call("PUT", path("binders", binder_id), content=content, params=options).json()
        count = len(stored["lines"])
        print(printable(f"Stored binder {stored['id']} with {count} line{'s' * (count != 1)}."))
        for warning in warnings + stored.get("warnings", []):
            print(printable(f"  Warning: {warning}"))
        if described is None:
            return
        if described.reports:
            _upload_reports(service, binder_id, named_files(file, "reports", described.reports))
        for line in described.lines:
            if names := report_names(line):
                _upload_line_report(service, binder_id, line.id, named_files(file, "report", names))


@app.command()
def reports(
    binder_id: Annotated[str, typer.Argument(metavar="BINDER")],
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Files or folders. Each names its lines, or is named after its line."
        ),
    ],
    line: Annotated[
        str | None, typer.Option(metavar="ID", help="The line that all the files are for.")
    ] = None,
    measured_at: _MeasuredAt = None,
    skip_unusable: Annotated[
        bool, typer.Option("--skip-unusable", help="Leave out lines that are down or not in the binder.")
    ] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Store line reports in any supported format: all of them, or none."""
    from dsm.reports.formats import files_at

    named = [member for file in files for member in files_at(file, str(file))]
    with Service(url) as service:
        if line is not None:
            _upload_line_report(service, binder_id, line, named, measured_at=measured_at)
        else:
            _upload_reports(service, binder_id, named, measured_at=measured_at, skip_unusable=skip_unusable)


@app.command()
def inventory(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A line list in CSV or .xlsx, with a binder column.")
    ],
    profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="For new binders whose rows name none.")
    ] = None,
    cable: Annotated[str | None, typer.Option(metavar="NAME", help="For new binders.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only tell what would change.")] = False,
    as_json: _AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Create or update many binders: all of them, or none. What has no column stays as it is stored."""
    from cli.import_text import print_inventory

    options = {"profile": profile, "cable": cable, "dry_run": dry_run}
    with Service(url) as service:
        answer = service.call("POST", path("inventory"), content=file.read_bytes(), params=options)
    if as_json:
        print(answer.text)
    else:
        print_inventory(answer.json())


@app.command()
def network_reports(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Files with a binder column or key, folders or archives with a folder for each binder, "
            "or reports whose line ids occur once in the network.",
        ),
    ],
    measured_at: _MeasuredAt = None,
    skip_unusable: Annotated[
        bool,
        typer.Option("--skip-unusable", help="Leave out lines that are down, or not in exactly one binder."),
    ] = False,
    as_json: _AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Store line reports of many binders: all of them, or none."""
    from cli.import_text import print_network_reports
    from dsm.reports.formats import files_at

    named = [member for file in files for member in files_at(file, _short_name(file))]
    options = {"measured_at": measured_at, "skip_unusable": skip_unusable}
    with Service(url) as service:
        answer = service.call("POST", path("reports"), files=_form(named), params=options)
    if as_json:
        print(answer.text)
    else:
        print_network_reports(answer.json())


def _short_name(file: Path) -> str:
    """Without the folders further up, one of which might be called like a binder by chance."""
    return file.resolve().name if file.is_dir() else Path(file.parent.name, file.name).as_posix()


def _names_other_files(fields: dict[str, object]) -> bool:
    lines = fields.get("lines")
    if isinstance(lines, list) and any(isinstance(line, dict) and line.get("report") for line in lines):
        return True
    return isinstance(lines, str) or bool(fields.get("reports"))


def _form(files: list["File"]) -> list[tuple[str, tuple[str, bytes]]]:
    return [("file", (printable(file.name or ""), file.data)) for file in files]


def _upload_reports(service: Service, binder_id: str, files: list["File"], **options: object) -> None:
    target = path("binders", binder_id, "reports")
    taken = service.call("POST", target, files=_form(files), params=options).json()
    for report in taken["items"]:
        _print_report(report)
    for skipped in taken["skipped"]:
        print(printable(f"Skipped: {skipped}"))


def _upload_line_report(
    service: Service, binder_id: str, line_id: str, files: list["File"], **options: object
) -> None:
    target = path("binders", binder_id, "lines", line_id, "reports")
    _print_report(service.call("POST", target, files=_form(files), params=options).json())


def _print_report(report: dict[str, Any]) -> None:
    directions = " and ".join(report["directions"])
    print(printable(f"Stored a {report['format']} report for line {report['line_id']}: {directions}."))
    for warning in report["warnings"]:
        print(printable(f"  Warning: {warning}"))
