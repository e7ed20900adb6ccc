"""Which binder each report of an upload belongs to.

The file's content goes first. Then comes a folder, an archive or a file that is named after the binder,
and last a line's name that only one binder has.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePosixPath

from api_schemas.binders import BinderSpec
from dsm.errors import InputError
from dsm.parsing.allowance import spend
from dsm.parsing.archive import File
from dsm.parsing.text import listed, quoted
from dsm.reports.draft import Draft
from dsm.reports.formats import read_drafts
from smc.inventory.binder_parts import Part, binder_parts
from smc.inventory.file_names import named_line, own_names, path_of
from smc.inventory.uploads import Group, read_groups
from smc.store import inventory
from smc.store.database import Database

MOST_REPORTS = 5000
_BYTES_PER_LINE_NAME = 400
_ADVICE = "name the binder in a column or key, or by a folder"


@dataclass
class BinderShare:
    """One binder's part of an upload. Most of it is read only when `groups` is."""

    files: list[File] = field(default_factory=list)
    parts: list[tuple[File, Part]] = field(default_factory=list)
    read: list[Group] = field(default_factory=list)

    def groups(self, spec: BinderSpec) -> Iterator[Group]:
        yield from read_groups(spec, self.files)
        for file, part in self.parts:
            drafts = part.read()
            is_unnamed = len(drafts) == 1 and drafts[0].line is None
            yield Group(drafts, file.label, own_names(file.name) if is_unnamed else ())
        yield from self.read


def check_report_count(count: int) -> None:
    if count > MOST_REPORTS:
        raise InputError(
            "reports", f"there are more than the limit of {MOST_REPORTS:,} in one upload; split it"
        )


class ReportSorter:
    """With `skip_unusable`, what has no binder goes into `skipped`. Without, it is refused."""

    def __init__(self, database: Database, skip_unusable: bool) -> None:
        self.shares: dict[str, BinderShare] = {}
        self.skipped: list[str] = []
        self._database, self._skip_unusable = database, skip_unusable
        self._read_count = 0

    def sort(self, files: Sequence[File]) -> None:
        """The files are unpacked."""
        with_parts = [(file, binder_parts(file)) for file in files]
        names = {name for file in files for name in (*_folders(file), _stem(file))}
        names |= {part.binder_id for _, parts in with_parts for part in parts}
        with self._database.read() as connection:
            stored = inventory.stored_ids(connection, names)
        folders = [_folders(file) for file in files]
        depths = [next((at for at, name in enumerate(own) if name in stored), None) for own in folders]
        # Beside a binder's folder, another folder is meant to be a binder's too.
        roots = {own[:depth] for own, depth in zip(folders, depths, strict=True) if depth is not None}
        for (file, parts), own, depth in zip(with_parts, folders, depths, strict=True):
            for part in parts:
                if part.binder_id in stored:
                    self._share(stored[part.binder_id]).parts.append((file, part))
                else:
                    self._leave_out(file, part.place, f"there is no binder {quoted(part.binder_id)}")
            if parts:
                continue
            if depth is not None:
                self._share(stored[own[depth]]).files.append(_below(file, own[depth]))
            elif strays := [name for at, name in enumerate(own) if own[:at] in roots]:
                self._leave_out(file, "folder", f"there is no binder {quoted(strays[-1])}")
            elif not file.is_sheet or any(table in file.data.lower() for table in (b"hlog", b"qln")):
                self._sort_loose(file, stored.get(_stem(file)))

    def _sort_loose(self, file: File, namesake: str | None) -> None:
        """`namesake` is the binder that is called like the file."""
        drafts = self._drafts(file) if namesake else []
        if namesake and drafts[0].line not in (None, _stem(file)):
            self._share(namesake).read.append(Group(drafts, file.label))
            return
        name = named_line(file, self._binders_of_line)
        if name and len(owners := self._binders_of_line[name]) == 1:
            self._share(owners[0]).files.append(file)
            return
        for draft in drafts or self._drafts(file):
            known = [
                each for each in (draft.line, *draft.aliases, name) if each and each in self._binders_of_line
            ]
            if not known:
                cause = (
                    f"{quoted(draft.line)} is in no binder"
                    if draft.line
                    else "is named neither in the report nor by its file"
                )
                self._leave_out(file, "line", cause)
            elif len(owners := self._binders_of_line[known[0]]) > 1:
                cause = f"{quoted(known[0])} is in {len(owners):,} binders ({listed(owners)}); {_ADVICE}"
                self._leave_out(file, "line", cause)
            else:
                self._share(owners[0]).read.append(Group([draft], file.label))

    def _drafts(self, file: File) -> list[Draft]:
        drafts = read_drafts([file])
        self._read_count += len(drafts)
        check_report_count(self._read_count)
        return drafts

    @cached_property
    def _binders_of_line(self) -> dict[str, list[str]]:
        with self._database.read() as connection:
            spend(inventory.line_count(connection) * _BYTES_PER_LINE_NAME)
            return inventory.binders_by_line_name(connection)

    def _share(self, binder_id: str) -> BinderShare:
        return self.shares.setdefault(binder_id, BinderShare())

    def _leave_out(self, file: File, place: str, cause: str) -> None:
        error = InputError(f"{file.label}, {place}" if file.label else place, cause)
        if not self._skip_unusable:
            raise error
        self.skipped.append(str(error))


def _folders(file: File) -> tuple[str, ...]:
    """Outermost first. An archive counts as a folder, called by its name less the ending."""
    around = (path_of(name) for name in file.containers if name)
    outer = (name for path in around for name in (*path.parent.parts, _bare(path)))
    return (*outer, *(() if file.is_sheet else path_of(file.name).parent.parts))


def _stem(file: File) -> str:
    return (file.name or "") if file.is_sheet else _bare(path_of(file.name))


def _bare(path: PurePosixPath) -> str:
    return path.stem.removesuffix(".tar")


def _below(file: File, folder: str) -> File:
    """Named from its binder's folder on, so that `1/7.txt` of binder 1 is not taken for a line `1/7`."""
    parts = path_of(file.name).parts
    if file.is_sheet or folder not in parts[:-1]:
        return file
    return replace(file, name="/".join(parts[parts.index(folder) + 1 :]))
