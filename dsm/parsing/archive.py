"""Files that hold other files: ZIP, gzip, tar and .xlsx. Nothing is written to disk."""

import gzip
import io
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from dsm.errors import InputError
from dsm.parsing.allowance import BYTES_PER_TEXT_BYTE, spend
from dsm.parsing.counts import check_rows
from dsm.parsing.workbook import MOST_WORKBOOK_BYTES, read_sheets

MOST_UNPACKED_BYTES = 2**28
_MOST_FILES = 5000
# With folders, and what operating systems add.
_MOST_ZIP_ENTRIES = 4 * _MOST_FILES
# As in a ZIP archive of workbooks, inside a gzip file.
_DEEPEST = 3
_CHUNK_BYTES = 2**20
_UTF8_FLAG = 0x800
# What zipfile raises for a damaged or encrypted archive.
ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


@dataclass(frozen=True)
class File:
    """`containers` names the archives around it, outermost first. A workbook's sheets count as its files."""

    name: str | None
    data: bytes
    containers: tuple[str | None, ...] = ()
    is_sheet: bool = False

    @property
    def label(self) -> str | None:
        """What to call it in a message."""
        return (
            ", ".join(filter(None, (self.containers[-1], f"sheet {self.name}")))
            if self.is_sheet
            else self.name
        )


@contextmanager
def within_file(file_name: str | None) -> Iterator[None]:
    """Add a file's name to the field of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file_name}, {error.field}" if file_name else error.field, error.cause) from error


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_workbook(data: bytes) -> bool:
    return is_zip(data) and b"[Content_Types].xml" in data


def open_zip(data: bytes) -> zipfile.ZipFile:
    """zipfile lists every entry as it opens an archive, so they are counted first."""
    if data.count(b"PK\x01\x02") > _MOST_ZIP_ENTRIES:
        raise InputError("file", f"holds more than the limit of {_MOST_FILES} files")
    return zipfile.ZipFile(io.BytesIO(data))


def unpack(files: Iterable[File], most_bytes: int = MOST_UNPACKED_BYTES) -> list[File]:
    """The files, each container replaced by what it holds, less the files that operating systems add."""
    unpacker = _Unpacker(most_bytes)
    return [member for file in files for member in unpacker.members(file, 0)]


class _Unpacker:
    """Counts sizes against one limit for all containers, before it reads their content."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = self._bytes_left = most_bytes
        self._file_count = 0

    def members(self, file: File, depth: int) -> Iterator[File]:
        with within_file(file.label):
            members = None if file.is_sheet else self._open(file)
            if members is not None and depth >= _DEEPEST:
                raise InputError("file", f"is packed more than {_DEEPEST} times over; unpack it")
            if members is None and depth:
                check_rows(max(map(file.data.count, (b"\n", b"\r"))), "file")
        if members is None:
            yield file
        for member in members or ():
            yield from self.members(member, depth + 1)

    def _open(self, file: File) -> list[File] | None:
        try:
            if is_zip(file.data):
                return self._zip_members(file)
            if file.data.startswith(b"\x1f\x8b"):
                return [
                    replace(
                        file, name=file.name and file.name.removesuffix(".gz"), data=self._gunzip(file.data)
                    )
                ]
            return self._tar_members(file) if file.data[257:263] in (b"ustar\0", b"ustar ") else None
        except InputError:
            raise
        except (*ZIP_DAMAGE, tarfile.TarError) as error:
            advice = "pack it again" + ", or save a workbook as CSV" * is_zip(file.data)
            cause = f"is an archive that is cut off, damaged or encrypted ({str(error)[:80]}); {advice}"
            raise InputError("file", cause) from error

    def _spend(self, size_bytes: int, file_count: int = 0) -> None:
        self._bytes_left -= size_bytes
        self._file_count += file_count
        if self._bytes_left < 0:
            raise InputError("file", f"unpacks to more than the limit of {self._most_bytes:,} bytes")
        if self._file_count > _MOST_FILES:
            raise InputError("file", f"holds more than the limit of {_MOST_FILES} files")
        spend(size_bytes * BYTES_PER_TEXT_BYTE)

    def _gunzip(self, data: bytes) -> bytes:
        """gzip does not state its size truly, so it is unpacked once just to count."""
        with gzip.open(io.BytesIO(data)) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                self._spend(len(chunk))
            stream.seek(0)
            return stream.read()

    def _zip_members(self, file: File) -> list[File]:
        containers = (*file.containers, file.name)
        with open_zip(file.data) as archive:
            names = archive.namelist()
            if "mimetype" in names:
                raise InputError("file", "is an OpenDocument file; save it as CSV or as .xlsx")
            is_office = "[Content_Types].xml" in names
            members = [
                m for m in archive.infolist() if is_office or (_is_users(m.filename) and not m.is_dir())
            ]
            if any(
                member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members
            ):
                raise InputError(
                    "file", "is a ZIP archive that is not compressed with deflate, the usual method"
                )
            self._spend(size_bytes := sum(member.file_size for member in members), len(members))
            if is_office and size_bytes > MOST_WORKBOOK_BYTES:
                cause = f"is a workbook that unpacks to more than the limit of {MOST_WORKBOOK_BYTES:,} bytes"
                raise InputError("file", f"{cause}; save it as CSV")
            contents = [(_name_of(member), archive.open(member).read(member.file_size)) for member in members]
        if not is_office:
            return _some([File(name, content, containers) for name, content in contents])
        sheets = read_sheets(dict(contents), self._bytes_left)
        self._spend(sum(len(text) for _, text in sheets))
        return [File(title, text, containers, is_sheet=True) for title, text in sheets]

    def _tar_members(self, file: File) -> list[File]:
        members = []
        with tarfile.open(fileobj=io.BytesIO(file.data), mode="r:") as archive:
            for member in archive:
                self._spend(member.size, 1)
                if member.isfile() and _is_users(member.name) and (content := archive.extractfile(member)):
                    name = member.name.removeprefix("./")
                    members.append(File(name, content.read(), (*file.containers, file.name)))
        return _some(members)


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS and Info-ZIP write UTF-8 without saying so, and zipfile then reads it as code page 437."""
    with suppress(UnicodeError):
        if not member.flag_bits & _UTF8_FLAG:
            return member.filename.encode("cp437").decode()
    return member.filename


def _is_users(name: str) -> bool:
    parts = PurePosixPath(name).parts
    is_added = any(part.startswith(".") or part in ("__MACOSX", "Thumbs.db", "desktop.ini") for part in parts)
    return bool(parts) and not is_added


def _some(members: list[File]) -> list[File]:
    if not members:
        raise InputError("file", "is an archive of 0 files")
    return members
