"""From files as people save them, packed or one for each command, to the reports of their lines."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from dsm.errors import InputError
from dsm.parsing.archive import MOST_UNPACKED_BYTES, File, unpack, within_file
from dsm.parsing.text import decode, is_legacy_encoded, listed, looks_western, quoted
from dsm.reports.detection import Reader, console_reader, read_document, unknown_format
from dsm.reports.document import Document
from dsm.reports.draft import Draft, check_line_count
from dsm.reports.report import DSL_TONE_SPACING_HZ, TITLES, Report

# Beside the modem's own output in `*_raw.txt`, go-dsl saves a summary and pictures.
_GO_DSL_EXTRA = re.compile(r"(?:^|/)x?dsl_[0-9_]+_(?:summary\.txt|\w+\.svg)$")
_PICTURE = re.compile(r"\.(?:svg|png|jpe?g)$", re.IGNORECASE)
_UPSTREAM_NAME = re.compile(r"(?<![a-z])(?:us|up|upstream)(?![a-z])[^/\\]*$", re.IGNORECASE)


def read_reports(data: bytes | Sequence[bytes]) -> list[Report]:
    """The report of every line in a file, or in several files that belong together."""
    return [draft.finish() for draft in _drafts_of(data)]


def read_report(data: bytes | Sequence[bytes], line: str | None = None) -> Report:
    """One line's report, from a file or from one for each command. `line` picks it from several lines."""
    return pick_draft(_drafts_of(data), () if line is None else (line,)).finish()


def _drafts_of(data: bytes | Sequence[bytes]) -> list[Draft]:
    if isinstance(data, bytes | bytearray):
        return read_drafts(report_files([File(None, data)]))
    return read_drafts(report_files(File(f"file {number}", part) for number, part in enumerate(data, 1)))


def files_at(path: Path, name: str | None) -> list[File]:
    """A file, or the files in a folder. `name` is what messages call it."""
    if not path.is_dir():
        return [File(name, path.read_bytes())]
    members = [member.relative_to(path) for member in sorted(path.rglob("*")) if member.is_file()]
    shown = [member for member in members if not any(part.startswith(".") for part in member.parts)]
    if not shown:
        raise InputError(name or path.name, "is a folder with no file in it")
    return [File((Path(name or "") / member).as_posix(), (path / member).read_bytes()) for member in shown]


def report_files(files: Iterable[File], most_bytes: int = MOST_UNPACKED_BYTES) -> list[File]:
    """The files, unpacked, less those that are known to hold no report."""
    members = unpack(files, most_bytes)
    kept = [
        file
        for file in members
        if not _GO_DSL_EXTRA.search(file.name or "")
        and not (len(members) > 1 and _PICTURE.search(file.name or ""))
    ]
    if not kept:
        cause = "there are only pictures or a summary; go-dsl's archive needs its raw data, *_raw.txt"
        raise InputError("report", f"no usable Hlog: {cause}")
    return kept


def read_drafts(files: Sequence[File], tone_spacing_hz: float = DSL_TONE_SPACING_HZ) -> list[Draft]:
    """Every line in unpacked files that belong together, usable or not.

    A sweep by frequency is put on tones of the given spacing.
    """
    captures: dict[Reader, list[tuple[File, Document]]] = {}
    parts: list[list[Draft]] = []
    unread: list[tuple[File, Document]] = []
    for file in files:
        with within_file(file.label):
            is_named_upstream = (file.is_sheet or len(files) > 1) and _UPSTREAM_NAME.search(file.name or "")
            document = Document(decode(file.data), tone_spacing_hz=tone_spacing_hz)
            if reader := console_reader(document):
                captures.setdefault(reader, []).append((file, document))
            elif drafts := read_document(
                replace(document, direction="upstream") if is_named_upstream else document
            ):
                parts.append(_checked(drafts, [file]))
            else:
                unread.append((file, document))
    parts += [_read_joined(reader, capture) for reader, capture in captures.items()]
    if not parts:
        with within_file(files[0].label if len(files) == 1 else None):
            raise unknown_format("\n".join(document.text for _, document in unread))
    drafts = parts[0] if len(parts) == 1 else _merged(parts)
    check_line_count(len(drafts))
    for draft in drafts:
        if len(files) - len(unread) > 1 and draft.repeated:
            title, names = TITLES.get(draft.repeated[0], "PSD"), listed([file.label for file in files])
            cause = f"has two reports in this upload, with different {title} tables ({names}); give one"
            raise InputError("report" if draft.line is None else f"line {draft.line!r}", cause)
        if unread:
            draft.warn(f"not read, as in no known format: {listed([file.label for file, _ in unread])}")
    return drafts


def _checked(drafts: list[Draft], files: Sequence[File]) -> list[Draft]:
    check_line_count(len(drafts))
    odd = [draft for draft in drafts if not looks_western(draft.line or "")]
    for draft in odd if odd and any(is_legacy_encoded(file.data) for file in files) else ():
        draft.warn("the line's name is in a code page that the file does not name; save it as UTF-8")
    return drafts


def _read_joined(reader: Reader, capture: Sequence[tuple[File, Document]]) -> list[Draft]:
    """Console output in several files reads as it would in one."""
    joined = replace(capture[0][1], text="\n".join(document.text for _, document in capture))
    try:
        return _checked(reader(joined) or [], [file for file, _ in capture])
    except InputError as error:
        raise _in_its_file(error, capture) from error


def _in_its_file(error: InputError, capture: Sequence[tuple[File, Document]]) -> InputError:
    """The error, with a row of the joined text given as a file and its own row."""
    label, field = capture[0][0].label if len(capture) == 1 else None, error.field
    if place := re.match("row ([0-9]+)", field):
        row = int(place[1])
        for file, document in capture:
            label, field = file.label, f"row {row}{error.field[place.end() :]}"
            if (row := row - document.text.count("\n") - 1) <= 0:
                break
    return InputError(f"{label}, {field}" if label else field, error.cause)


def _merged(parts: Sequence[Sequence[Draft]]) -> list[Draft]:
    """One draft for each line. A file that names no line is of the one line that the others name."""
    names = {draft.line for drafts in parts for draft in drafts} - {None}
    by_line: dict[str | None, Draft] = {}
    for draft in (draft for drafts in parts for draft in drafts):
        key = None if len(names) == 1 else draft.line
        if by_line.setdefault(key, draft) is not draft:
            by_line[key].absorb(draft)
    return list(by_line.values())


def pick_draft(drafts: list[Draft], names: Collection[str]) -> Draft:
    """The draft that goes by one of `names`, or the first if there is no choice worth making."""
    if len(drafts) == 1 or not any(draft.has_hlog for draft in drafts):
        return drafts[0]
    for name in names:
        named = [draft for draft in drafts if draft.line == name] or [d for d in drafts if name in d.aliases]
        if len(named) == 1:
            return named[0]
        if named:
            raise InputError("report", f"holds {len(named)} reports of line {quoted(name)}; give one")
    known = listed([draft.line or "unnamed" for draft in drafts])
    fault = f"none is {' or '.join(map(quoted, names))}" if names else "say which to read"
    raise InputError("report", f"holds several lines ({known}); {fault}")
