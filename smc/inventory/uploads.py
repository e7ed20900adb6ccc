"""From uploaded files to a binder, and to the reports of its lines."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from api_schemas.binders import MOST_LINES, BinderFile, BinderSpec
from dsm.errors import InputError
from dsm.parsing.archive import MOST_UNPACKED_BYTES, File, unpack, within_file
from dsm.parsing.counts import LIST_JSON
from dsm.parsing.text import decode, listed, quoted, spellings
from dsm.parsing.tree import parse_json
from dsm.plant.binder import Binder
from dsm.plant.measured import check_report_fits
from dsm.plant.profile_fit import misfit_warning
from dsm.reports.draft import Draft
from dsm.reports.formats import pick_draft, read_drafts, report_files
from dsm.reports.report import Report, vce_port_name
from smc.inventory.file_names import named_line, names_no_line, own_names
from smc.inventory.line_list import Warn, check_most_lines, read_line_list

# So that a binder that was read from the service can be put back.
_ADDED_WHEN_STORED = ("id", "created_at", "updated_at", "warnings")


@dataclass(frozen=True)
class Upload:
    """`part` and `file_name` are None for a body that is no form."""

    data: bytes
    part: str | None = None
    file_name: str | None = None


@dataclass(frozen=True)
class Group:
    """What was read together. A file's own names go before its content, and that before those around it."""

    drafts: Sequence[Draft]
    file_name: str | None
    own_names: Sequence[str] = ()
    names_around: Sequence[str | None] = ()


@dataclass(frozen=True)
class Batch:
    """Reports by line id, the file that each came from, and why the others were left out."""

    reports: dict[str, Report] = field(default_factory=dict)
    file_names: dict[str, str | None] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)


def ignore(warning: str) -> None:
    """A `Warn` for a file whose warnings are shown elsewhere."""


def binder_fields(
    data: bytes, warn: Warn = ignore, most_bytes: int = MOST_UNPACKED_BYTES, most_lines: int = MOST_LINES
) -> dict[str, object]:
    """What a binder in JSON, or a line list in CSV or a workbook, states. Either may be packed."""
    files = unpack([File(None, data)], most_bytes)
    text = decode(files[0].data, "binder")
    if len(files) > 1 or files[0].is_sheet or not text.lstrip().startswith(("{", "[")):
        return read_line_list(files, warn, most_lines)
    fields = parse_json(text, "binder", LIST_JSON)
    if not isinstance(fields, dict):
        raise InputError("binder", "must be a JSON object with a profile and lines")
    if isinstance(lines := fields.get("lines"), list):
        check_most_lines(len(lines), most_lines)
    return fields


def binder_from_upload(
    data: bytes,
    *,
    profile: str | None = None,
    cable: str | None = None,
    warn: Warn = ignore,
    most_bytes: int = MOST_UNPACKED_BYTES,
    most_lines: int = MOST_LINES,
) -> BinderSpec:
    """A binder or a binder file. `profile` and `cable` take the place of those that it states."""
    given = {key: value for key, value in (("profile", profile), ("cable", cable)) if value}
    fields = binder_fields(data, warn, most_bytes, most_lines)
    stated = {key: value for key, value in fields.items() if key not in _ADDED_WHEN_STORED}
    if stated.get("reports") or isinstance(stated.get("lines"), str):
        raise InputError("binder", "names other files, which are not in this upload; send them with smc")
    return BinderFile.model_validate({"direction": "downstream"} | stated | given).to_spec()


def report_for_line(
    spec: BinderSpec, line_id: str, data: bytes | Sequence[File], most_bytes: int = MOST_UNPACKED_BYTES
) -> Report:
    """The report in the files of one line, or this line's report in files of several."""
    binder = spec.to_binder()
    files = report_files([File(None, data)] if isinstance(data, bytes) else data, most_bytes)
    # Of an archive with a file for each line, only this line's.
    named = [group for name, group in _files_by_line(spec, files) if name == line_id]
    drafts = read_drafts(named[0] if named and files[0].containers else files, binder.profile.tone_spacing_hz)
    line_of_name = _line_of_name(spec, drafts)
    names = [name for name, line in line_of_name.items() if line == line_id]
    draft = pick_draft(drafts, names)
    if line_of_name.get(draft.line or "", line_id) != line_id and draft.format != "touchstone":
        draft.warn(f"the file calls its line {quoted(draft.line)}, which is another line of this binder")
    return _finished(binder, line_id, draft, line_of_name)


def reports_by_line(
    spec: BinderSpec,
    files: Sequence[File],
    *,
    skip_unusable: bool = False,
    max_unpacked_bytes: int = MOST_UNPACKED_BYTES,
) -> Batch:
    """The reports in many files. Those of one line may be named after it, as `named_line` says.

    Any fault refuses them all. With `skip_unusable`, lines that have no Hlog or are not in the binder are
    left out instead.
    """
    batch = place_reports(spec, read_groups(spec, report_files(files, max_unpacked_bytes)), skip_unusable)
    if not batch.reports:
        raise InputError(
            "reports", "; ".join(["none is usable for a line of this binder", *batch.skipped[:5]])
        )
    return batch


def read_groups(spec: BinderSpec, files: Sequence[File]) -> Iterator[Group]:
    """Reads unpacked files of one binder, those of a line together."""
    tone_spacing_hz = spec.to_profile().tone_spacing_hz
    for named, group in _files_by_line(spec, files):
        drafts = read_drafts(group, tone_spacing_hz)
        file_name = ", ".join(dict.fromkeys(filter(None, (file.label for file in group)))) or None
        own, around = (own_names(group[0].name), [named]) if len(drafts) == 1 else ([], [])
        yield Group(drafts, file_name, own, around)


def place_reports(spec: BinderSpec, groups: Iterable[Group], skip_unusable: bool) -> Batch:
    batch, binder = Batch(), spec.to_binder()
    for group in groups:
        with within_file(group.file_name):
            line_of_name = _line_of_name(spec, group.drafts)
            for draft in group.drafts:
                names = [*group.own_names, draft.line, *draft.aliases, *group.names_around]
                line_id = next((line_of_name[name] for name in names if name in line_of_name), None)
                if skip_unusable and (line_id is None or not draft.has_hlog):
                    cause = "is not in the binder" if line_id is None else "has no usable Hlog"
                    batch.skipped.append(f"line {quoted(line_id or draft.line or group.file_name)} {cause}")
                    continue
                if line_id is None:
                    raise InputError("line", _why_unplaced(spec, draft))
                if line_id in batch.reports:
                    raise InputError(f"line {line_id!r}", "has two reports in this upload; give one")
                batch.reports[line_id] = _finished(binder, line_id, draft, line_of_name)
                batch.file_names[line_id] = group.file_name
    return batch


def _files_by_line(spec: BinderSpec, files: Sequence[File]) -> list[tuple[str | None, list[File]]]:
    """The files that are read together, and the line that their names give them."""
    line_of_name = _line_of_name(spec, [])
    groups: dict[object, tuple[str | None, list[File]]] = {}
    for index, file in enumerate(files):
        line_id = line_of_name.get(named_line(file, line_of_name) or "")
        if line_id is None and len(spec.lines) == 1 and names_no_line(file):
            line_id = spec.lines[0].id
        # A workbook's sheets belong together, unless they are named after lines.
        key = line_id or (file.containers if file.is_sheet else index)
        groups.setdefault(key, (line_id, []))[1].append(file)
    # Sheets of notes may stand beside those of lines.
    books = {
        file.containers for line_id, group in groups.values() for file in group if line_id and file.is_sheet
    }
    return [group for key, group in groups.items() if key not in books or _has_report(group[1])]


def _has_report(files: Sequence[File]) -> bool:
    return any(b"hlog" in file.data.lower() for file in files)


def _line_of_name(spec: BinderSpec, drafts: Sequence[Draft]) -> dict[str, str]:
    """The line id for each name by which a file may know a line."""
    stated = {line.report_line: line.id for line in spec.lines if line.report_line}
    is_whole_cable = len(drafts) == len(spec.lines) and drafts[0].format == "touchstone"
    if is_whole_cable and not all(draft.line in stated for draft in drafts):
        return {str(draft.line): line.id for draft, line in zip(drafts, spec.lines, strict=True)}
    ports = {vce_port_name(line.vce_port_index): line.id for line in spec.lines if line.vce_port_index}
    names = {line.id: line.id for line in spec.lines} | ports | stated
    return {each: line_id for name, line_id in names.items() for each in spellings(name)[1:]} | names


def _why_unplaced(spec: BinderSpec, draft: Draft) -> str:
    known = listed([line.id for line in spec.lines])
    if draft.line is None:
        advice = "several files of one line go into a folder of that name, or are sent for that line"
        return (
            f"is not named in the report; name its file after one of the binder's lines ({known}); {advice}"
        )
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
    profile = next((binder.profile_of(line) for line in binder.lines if line.id == line_id), binder.profile)
    misfit = misfit_warning(profile, report)
    return replace(report, warnings=(misfit, *report.warnings)) if misfit else report
