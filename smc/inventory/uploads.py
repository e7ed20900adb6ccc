"""From uploaded files to a binder, and to the reports of its lines."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from api_schemas.binders import BinderFile, BinderSpec
from dsm.errors import InputError
from dsm.parsing.archive import is_zip, unpack
from dsm.parsing.text import decode, listed, quoted
from dsm.parsing.tree import parse_json
from dsm.plant.binder import Binder
from dsm.plant.measured import check_report_fits
from dsm.reports.draft import Draft
from dsm.reports.formats import pick_draft, read_drafts
from dsm.reports.report import Report, vce_port_name
from smc.inventory.line_list import read_line_list

# So that a binder that was read from the service can be put back.
_ADDED_WHEN_STORED = ("id", "created_at", "updated_at")


@dataclass(frozen=True)
class Upload:
    """`part` and `file_name` are None for a body that is no form."""

    data: bytes
    part: str | None = None
    file_name: str | None = None


@dataclass(frozen=True)
class Batch:
    """Reports by line id, the file that each came from, and why the others were left out."""

    reports: dict[str, Report] = field(default_factory=dict)
    file_names: dict[str, str | None] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)


def binder_fields(data: bytes) -> dict[str, object]:
    """What a binder in JSON, or a line list in CSV, states."""
    text = decode(data, "binder")
    if not text.lstrip().startswith(("{", "[")):
        return read_line_list(data)
    fields = parse_json(text, "binder")
    if not isinstance(fields, dict):
        raise InputError("binder", "must be a JSON object with a profile and lines")
    return fields


def binder_from_upload(data: bytes, *, profile: str | None = None, cable: str | None = None) -> BinderSpec:
    """A binder or a binder file. `profile` and `cable` take the place of those that it states."""
    given = {key: value for key, value in (("profile", profile), ("cable", cable)) if value}
    stated = {key: value for key, value in binder_fields(data).items() if key not in _ADDED_WHEN_STORED}
    if stated.get("reports") or isinstance(stated.get("lines"), str):
        raise InputError("binder", "names other files, which are not in this upload; send them with smc")
    return BinderFile.model_validate({"direction": "downstream"} | stated | given).to_spec()


def report_for_line(spec: BinderSpec, line_id: str, data: bytes) -> Report:
    """The report in a file of one line, or this line's report in a file of several."""
    binder = spec.to_binder()
    drafts = read_drafts(data, binder.profile.tone_spacing_hz)
    line_of_name = _line_of_name(spec, drafts)
    names = [name for name, line in line_of_name.items() if line == line_id]
    draft = pick_draft(drafts, names)
    if line_of_name.get(draft.line or "", line_id) != line_id and draft.format != "touchstone":
        draft.warn(f"the file calls its line {quoted(draft.line)}, which is another line of this binder")
    return _finished(binder, line_id, draft, line_of_name)


def reports_by_line(
    spec: BinderSpec,
    files: Sequence[tuple[str | None, bytes]],
    *,
    skip_unusable: bool = False,
    max_unpacked_bytes: int = 2**28,
) -> Batch:
    """The reports in (file name, content) pairs. A file of one line may be named after that line.

    Any fault refuses them all. With `skip_unusable`, lines that have no Hlog or are not in the binder are
    left out instead.
    """
    batch, binder = Batch(), spec.to_binder()
    for file_name, data in _unpacked(files, max_unpacked_bytes):
        with within_file(file_name):
            drafts = read_drafts(data, binder.profile.tone_spacing_hz)
            line_of_name = _line_of_name(spec, drafts)
            for draft in drafts:
                names = [*(_stems(file_name) if len(drafts) == 1 else ()), draft.line, *draft.aliases]
                line_id = next((line_of_name[name] for name in names if name in line_of_name), None)
                if skip_unusable and (line_id is None or not draft.has_hlog):
                    cause = "is not in the binder" if line_id is None else "has no usable Hlog"
                    batch.skipped.append(f"line {quoted(line_id or draft.line or file_name)} {cause}")
                    continue
                if line_id is None:
                    raise InputError("line", _why_unplaced(spec, draft))
                if line_id in batch.reports:
                    raise InputError(f"line {line_id!r}", "has two reports in this upload; give one")
                batch.reports[line_id] = _finished(binder, line_id, draft, line_of_name)
                batch.file_names[line_id] = file_name
    if not batch.reports:
        raise InputError(
            "reports", "; ".join(["none is usable for a line of this binder", *batch.skipped[:5]])
        )
    return batch


def _unpacked(
    files: Sequence[tuple[str | None, bytes]], bytes_left: int
) -> Iterator[tuple[str | None, bytes]]:
    for file_name, data in files:
        if not is_zip(data):
            yield file_name, data
            continue
        with within_file(file_name):
            members = unpack(data, bytes_left)
        bytes_left -= sum(len(content) for _, content in members)
        yield from members


@contextmanager
def within_file(file_name: str | None) -> Iterator[None]:
    """Add a file's name to the field of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file_name}, {error.field}" if file_name else error.field, error.cause) from error


def _stems(file_name: str | None) -> list[str]:
    """`reports/1/1/7.txt` may be the line `1/1/7`, `1/7` or `7`."""
    parts = PurePosixPath((file_name or "").replace("\\", "/")).parts
    tails = ["/".join(parts[start:]) for start in range(len(parts))]
    return [name for tail in tails for name in (tail, tail.rpartition(".")[0]) if name]


def _line_of_name(spec: BinderSpec, drafts: Sequence[Draft]) -> dict[str, str]:
    """The line id for each name by which a file may know a line."""
    stated = {line.report_line: line.id for line in spec.lines if line.report_line}
    is_whole_cable = drafts[0].format == "touchstone" and len(drafts) == len(spec.lines)
    if is_whole_cable and not all(draft.line in stated for draft in drafts):
        return {str(draft.line): line.id for draft, line in zip(drafts, spec.lines, strict=True)}
    ports = {vce_port_name(line.vce_port_index): line.id for line in spec.lines if line.vce_port_index}
    return {line.id: line.id for line in spec.lines} | ports | stated


def _why_unplaced(spec: BinderSpec, draft: Draft) -> str:
    known = listed([line.id for line in spec.lines])
    if draft.line is None:
        return f"is not named in the report; name its file after one of the binder's lines ({known})"
    advice = "give that name as a line's report_line, or skip unusable lines"
    return f"{quoted(draft.line)} is not a line of this binder ({known}); {advice}"


def _finished(binder: Binder, line_id: str, draft: Draft, line_of_name: Mapping[str, str]) -> Report:
    """The report, with its disturbers called by their ids in the binder."""
    draft.crosstalk = {
        key: replace(pair, disturber=line_of_name.get(pair.disturber, pair.disturber))
        for key, pair in draft.crosstalk.items()
    }
    report = draft.finish()
    check_report_fits(binder, line_id, report)
    return report
