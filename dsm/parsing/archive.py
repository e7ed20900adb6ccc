"""ZIP archives of report files."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from dsm.errors import InputError

_MOST_FILES = 5000
# What zipfile raises for a damaged or encrypted archive.
ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def unpack(data: bytes, max_unpacked_bytes: int) -> list[tuple[str, bytes]]:
    """(name, content) of each file, less those that operating systems add. Nothing is written to disk."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if _is_users_file(member)]
            _check(members, max_unpacked_bytes)
            return [(member.filename, archive.open(member).read(member.file_size)) for member in members]
    except InputError:
        raise
    except ZIP_DAMAGE as error:
        cause = f"is a ZIP archive that is cut off, damaged or encrypted ({str(error)[:80]})"
        raise InputError("file", cause) from error


def _is_users_file(member: zipfile.ZipInfo) -> bool:
    parts = PurePosixPath(member.filename).parts
    is_added = any(part.startswith(".") or part in ("__MACOSX", "Thumbs.db", "desktop.ini") for part in parts)
    return bool(parts) and not member.is_dir() and not is_added


def _check(members: list[zipfile.ZipInfo], max_unpacked_bytes: int) -> None:
    if any(member.filename in ("[Content_Types].xml", "mimetype") for member in members):
        raise InputError("file", "is a workbook or an office document; save it as CSV")
    if not 1 <= len(members) <= _MOST_FILES:
        raise InputError("file", f"is an archive of {len(members)} files; it must hold 1 to {_MOST_FILES}")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError("file", "is a ZIP archive that is not compressed with deflate, the usual method")
    if sum(member.file_size for member in members) > max_unpacked_bytes:
        raise InputError("file", f"unpacks to more than the limit of {max_unpacked_bytes:,} bytes")
