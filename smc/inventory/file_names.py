"""Which line a file is of, as far as its name tells."""

import re
from collections.abc import Collection
from pathlib import PurePosixPath

from dsm.parsing.archive import File

# What people call the files of one line: after the table, the command or the direction.
_PART = (
    r"hlog|qln|snr|bits|pbparams|linediag1?|bandinfo|bands?|dmt|stats|status|show|info|metrics|statistics|raw"
    r"|[du]s|down(?:stream)?|up(?:stream)?|(?:far|near)(?:.end)?|support(?:data)?"
)
_LONGEST_NAME = 1000
_PART_WORD = re.compile(rf"(?<![a-z])(?:{_PART})(?![a-z])", re.IGNORECASE)
_ONLY_PART = re.compile(rf"(?:x?dsl_[0-9_]+)?(?:{_PART})", re.IGNORECASE)
_PART_SUFFIX = re.compile(rf"(?:[-_. ]+(?:{_PART})){{1,3}}$", re.IGNORECASE)


def path_of(file_name: str | None) -> PurePosixPath:
    return PurePosixPath((file_name or "").replace("\\", "/")[-_LONGEST_NAME:])


def names_no_line(file: File) -> bool:
    """Whether it is named only after its command, as `Hlog.txt` and go-dsl's files are."""
    return bool(_ONLY_PART.fullmatch(path_of(file.name).stem))


def own_names(file_name: str | None) -> list[str]:
    """`reports/1/1/7.txt` may be the line `1/1/7`, `1/7` or `7`."""
    parts = path_of(file_name).parts
    tails = ["/".join(parts[start:]) for start in range(len(parts))]
    return [name for tail in tails for name in (tail, tail.rpartition(".")[0]) if name]


def named_line(file: File, names: Collection[str]) -> str | None:
    """One of `names`: the file's own, that of `7_hlog.txt` or `7/hlog.txt`, or that of its container."""
    candidates = own_names(file.name)
    # Without such a word, `1/9.txt` is rather a line 1/9 than a file of line 1.
    if _PART_WORD.search(path_of(file.name).name):
        candidates += [_PART_SUFFIX.sub("", name) for name in candidates] + own_names(
            f"{path_of(file.name).parent}."
        )
    for container in reversed(file.containers):
        candidates += own_names(container)
    return next((name for name in candidates if name in names), None)
