"""NumPy archives, which are never unpickled."""

import math
import zipfile
from tokenize import TokenError
from typing import Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from dsm.errors import InputError
from dsm.parsing.allowance import spend
from dsm.parsing.archive import ZIP_DAMAGE, open_zip
from dsm.problem_file.fields import KEYS, Arrays, check_keys
from dsm.problem_file.limits import Limits

# NumPy parses an array's header as Python.
_DAMAGE = (*ZIP_DAMAGE, SyntaxError, TokenError, TypeError)


def read_npz(data: bytes, limits: Limits) -> Arrays:
    try:
        with open_zip(data) as archive:
            members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
            if not members:
                raise InputError("file", "is a ZIP archive with no NumPy arrays in it")
            check_keys(members)
            members = {key: members[key] for key in KEYS if key in members}
            limits.check_bytes(unpacked_bytes := sum(member.file_size for member in members.values()))
            spend(unpacked_bytes)
            limits.check_shapes({key: _shape(archive, key, member) for key, member in members.items()})
            return {key: _array(archive, member) for key, member in members.items()}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            "file", f"is an .npz archive that is cut off or damaged ({str(error)[:80]})"
        ) from error


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    array = npy.read_array(archive.open(member), allow_pickle=False)
    if array.dtype.kind == "U":
        # NumPy takes any four bytes for a character, and Python fails on those beyond Unicode.
        array.tobytes().decode("utf-32-be" if array.dtype.str.startswith(">") else "utf-32-le")
    return array


def _shape(archive: zipfile.ZipFile, key: str, member: zipfile.ZipInfo) -> tuple[int, ...]:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(key, "is compressed in a way that NumPy does not write")
    with archive.open(member) as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(
            stream
        )
    if dtype.hasobject:
        raise InputError(key, "holds Python objects, which are never unpickled; save plain numbers")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > member.file_size:
        raise InputError(key, f"is cut off: it holds less than its shape {shape} needs")
    return shape
