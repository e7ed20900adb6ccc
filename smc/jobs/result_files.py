"""A result as files: its settings and rates in one, and any per-tone tables in another."""

import gzip
import io
import json
import zipfile
from collections.abc import Collection, Mapping

import numpy as np
from pydantic import TypeAdapter

from api_schemas.results import NO_TABLES, Result, TraceEntry
from dsm.packing import pack_floats, unpack_floats
from dsm.reports.report import tone_ranges
from smc.planning.result import with_nulls
from smc.store.as_stored import as_stored

# Gzipped: a line of JSON with the tones as [first, last] runs, then the result with `settings_only`.
SETTINGS = "result-settings.gz"
# The trace as JSON, and each table of all lines from `pack_floats`, with NaN for null.
TABLES = "result-tables.zip"
# The first results are one file, of gzipped JSON.
WHOLE = "result.json.gz"
NAMES = SETTINGS, TABLES, WHOLE

_TRACE, _WHOLE_BITS = "trace", "bits-are-whole"
_EVERYTHING = (*NO_TABLES, _TRACE)
_TRACE_JSON = TypeAdapter(list[TraceEntry])


def pack(result: Result) -> dict[str, bytes]:
    lines = [line.model_copy(update=NO_TABLES) for line in result.lines]
    brief = result.model_copy(update={"settings_only": True, "tones": [], "lines": lines, "trace": []})
    text = f"{json.dumps(tone_ranges(np.array(result.tones)))}\n{brief.model_dump_json()}"
    files = {SETTINGS: gzip.compress(text.encode(), compresslevel=6, mtime=0)}
    if result.settings_only:
        return files
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name in NO_TABLES:
            archive.writestr(
                name, pack_floats(np.array([getattr(line, name) for line in result.lines], float))
            )
        if isinstance(result.lines[0].bits[0], int):
            archive.writestr(_WHOLE_BITS, b"")
        archive.writestr(_TRACE, _TRACE_JSON.dump_json(result.trace), zipfile.ZIP_DEFLATED, 1)
    return files | {TABLES: data.getvalue()}


def unpack(files: Mapping[str, bytes], tables: Collection[str] = _EVERYTHING) -> Result:
    """With at least the named tables, if the result has any."""
    if WHOLE in files:
        return as_stored(Result, gzip.decompress(files[WHOLE]))
    runs, _, text = gzip.decompress(files[SETTINGS]).partition(b"\n")
    result = as_stored(Result, text)
    result.tones = [tone for first, last in json.loads(runs) for tone in range(first, last + 1)]
    if TABLES not in files or not tables:
        return result
    with zipfile.ZipFile(io.BytesIO(files[TABLES])) as archive:
        for name in NO_TABLES.keys() & tables:
            table = unpack_floats(archive.read(name)).reshape(len(result.lines), -1)
            is_whole = name == "bits" and _WHOLE_BITS in archive.NameToInfo
            for line, row in zip(result.lines, table.astype(int) if is_whole else table, strict=True):
                setattr(line, name, with_nulls(row))
        if _TRACE in tables:
            result.trace = [as_stored(TraceEntry, entry) for entry in json.loads(archive.read(_TRACE))]
    result.settings_only = set(tables) != set(_EVERYTHING)
    return result


def as_gzipped_json(files: Mapping[str, bytes]) -> bytes:
    if WHOLE in files:
        return files[WHOLE]
    return gzip.compress(unpack(files).model_dump_json().encode(), compresslevel=1, mtime=0)
