"""Damages files of our own writing, and reads them under a cap on memory and processor time.

`python -m tests.limits.fuzz EXAMPLES SEED [TARGET ...]` prints each distinct fault, and exits 1 if there is
one. A reader may give a result or refuse the input; anything else is a fault. Linux only.
"""

import gzip
import io
import json
import random
import re
import resource
import signal
import sys
import tarfile
import traceback
import warnings
import zipfile
from collections import Counter

import numpy as np
import scipy.io
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from api_schemas.binders import BinderSpec
from api_schemas.exports import ExportRequest
from api_schemas.reports import ReportContent
from dsm.errors import InputError
from dsm.parsing.archive import File
from dsm.problem_file import read_problem
from dsm.reports import Report
from smc.inventory.uploads import binder_from_upload, report_for_line, reports_by_line
from smc.planning.evaluation import evaluate_file
from smc.planning.exports import export_results
from tests.masks.plans import flat_mask, planned, prepared_binder
from tests.reports import writers
from tests.reports.reading import archive, as_bytes, workbook
from tests.stack.api import npz
from tests.stack.inputs import small_problem

_MOST_MEMORY_BYTES = 2**30
_MOST_PROCESSOR_S = 5
_FLOOD_BYTES = 100_000
_LINES = [{"id": "a", "length_m": 300}, {"id": "b", "length_m": 900}]
_WORD = re.compile(rb'-?[0-9][0-9a-fA-F.]*|[A-Za-z_-]+|"[^"\n]{0,80}"')
_WORDS = (
    *(str(number).encode() for number in (0, -1, 1, 3, 255, 512, 8191, 8192, 65536, 2**31, 2**64, 0.5)),
    *(b"9" * 5000, b"1e308", b"1e999", b"-1e308", b"1e-320", b"nan", b"inf", b"null", b"true", b"", b'""'),
    *(b"[]", b"{}", b"[[]]", b'"', b"\n", b",", b"<", b"\\ud800", "²".encode(), "٣".encode(), b"\0", b"\xff"),
)
_OCTETS = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x01\0\0\0", b"\0", b"\xff", b"\x0e")
_VALUES = (
    *(None, True, 0, -1, 0.5, 2**31, 10**400, 1e308, float("nan"), float("inf"), "", "x", "²", "9" * 5000),
    *([], {}, [[]], [{}], [None], [0], ["x"], [[0, 0]], {"x": {}}),
)


def _overwritten(data, chance):
    at, octets = chance.randrange(len(data)), chance.choice([*_OCTETS, chance.randbytes(2)])
    return data[:at] + octets + data[at + len(octets) :]


def _cut(data, chance):
    at = chance.randrange(len(data))
    return data[:at] + data[at + chance.choice([1, 8, 100, len(data)]) :]


def _word_replaced(data, chance):
    """Words are drawn by their kind, or a table's many numbers would hide the few in its header."""
    by_context = {}
    for word in _WORD.finditer(data):
        context = re.sub(rb"[^A-Za-z]", b"", data[max(word.start() - 12, 0) : word.start()])
        by_context.setdefault(context, []).append(word)
    if not by_context:
        return data
    word, other = (chance.choice(chance.choice(list(by_context.values()))) for _ in range(2))
    return data[: word.start()] + chance.choice([*_WORDS, *[other[0]] * 5]) + data[word.end() :]


def _rows_moved(data, chance):
    rows = data.split(b"\n")
    row = rows[at := chance.randrange(len(rows))]
    del rows[at : at + chance.choice([0, 1, 5])]
    rows.insert(chance.randint(0, len(rows)), row)
    return b"\n".join(rows)


def _flooded(data, chance):
    """Shows work that grows faster than the input."""
    at = chance.randrange(len(data))
    piece = chance.choice([data[at : at + chance.choice([1, 2, 5, 20, 100])], b" ", b"\n"])
    return data[:at] + piece * (_FLOOD_BYTES // len(piece)) + data[at:]


def _node_replaced(data, chance):
    try:
        holder = tree = [json.loads(data)]
    except (ValueError, RecursionError):
        return _word_replaced(data, chance)
    key = 0
    while isinstance(holder[key], dict | list) and holder[key] and chance.random() < 0.9:
        holder = holder[key]
        key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    holder[key] = chance.choice([*_VALUES, [holder[key]], [holder[key]] * 2])
    return json.dumps(tree[0]).encode()


_DAMAGES = (_overwritten, _cut, _rows_moved, _flooded, *[_word_replaced] * 3, *[_node_replaced] * 3)


def _damaged(data, damage, chance):
    """Most damage to a ZIP archive is done inside it, where no checksum gives it away."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            members = {name: packed.read(name) for name in packed.namelist()}
    except Exception:
        members = {}
    if members and chance.random() < 0.7:
        name = chance.choice(list(members))
        return archive(members | {name: _damaged(members[name], damage, chance)})
    return damage(data, chance) if data else data


def _read_reports(data, spec=BinderSpec(profile="vdsl2-17a", lines=_LINES)):  # noqa: B008
    ReportContent.of(Report.from_bytes(report_for_line(spec, "a", data).to_bytes())).model_dump_json()
    reports_by_line(spec, [File("a", data)], skip_unusable=True)


def _reports():
    line = writers.sample(groups=32, directions=["downstream"])
    adsl = writers.sample(600, "adsl2plus", group_size=1, groups=64)
    files = [write(line) for write, _ in writers.WRITERS.values()] + [writers.adsl2_mib(adsl)]
    files.append(writers.touchstone([1e5, 1e6, 2e7], [0.01 + 0.3 * np.eye(4)[[2, 3, 0, 1]]] * 3))
    return _read_reports, [as_bytes(file) for file in files]


def _archives():
    report = as_bytes(writers.csv(writers.sample(groups=32, directions=["downstream"])))
    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w") as packed:
        (member := tarfile.TarInfo("ä" * 60 + "/a.csv")).size = len(report)
        packed.addfile(member, io.BytesIO(report))
    book = workbook({"a": [row.split(",") for row in report.decode().splitlines()]})
    zipped = archive({"a.csv": report, "b.csv.gz": gzip.compress(report, mtime=0)})
    return _read_reports, [
        zipped,
        gzip.compress(zipped, mtime=0),
        tar.getvalue().rstrip(b"\0") + bytes(1024),
        book,
    ]


def _binders():
    rows = [
        ["id", "length_m", "start_km", "sections", "notches_khz", "tier_mbps", "profile", "vce_port_index"],
        ["a", 900, 0.3, "26awg:300 24awg:600", "1810-2000", 50, "vdsl2-17a", 1],
        ["b", 300, 0, "", "", "", "adsl2plus", 2],
    ]
    table = "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
    lines = [_LINES[0] | {"unmanaged": True, "psd_dbm_hz": [[100, -50], [900, -60]]}, _LINES[1]]
    binder = BinderSpec(profile="vdsl2-17a", lines=lines).model_dump_json().encode()
    return binder_from_upload, [table, table.replace(b",", b";"), workbook({"lines": rows}), binder]


def _masks():
    prepared = prepared_binder("adsl2plus", "downstream", _LINES)
    result = planned(prepared, algorithm="iwf")
    requests = [{"format": name} for name in ("bbf-vdsl", "rfc5650", "csv", "spectra-csv")]
    requests += [{"format": "bbf-vdsl", "encoding": encoding} for encoding in ("xml", "edit-config")]
    files = [export_results([result], ExportRequest(**request)).content for request in requests]
    files += [result.model_dump_json().encode(), as_bytes({"lines": [flat_mask("a", -60)]})]
    return lambda data: evaluate_file(prepared, data).model_dump_json(), files


def _problems():
    files = [npz(small_problem())]
    for fields, is_packed in (
        (small_problem(), False),
        (small_problem(), True),
        ({"p": small_problem()}, False),
    ):
        scipy.io.savemat(file := io.BytesIO(), fields, do_compression=is_packed)
        # The header's text holds the time of day.
        files.append(b"MATLAB".ljust(116) + file.getvalue()[116:])
    return lambda data: read_problem(data, max_unpacked_bytes=2**26), files


TARGETS = {
    "reports": _reports,
    "archives": _archives,
    "binders": _binders,
    "masks": _masks,
    "problems": _problems,
}


class _TooSlow(BaseException):
    """No reader catches it."""


def _interrupt(*_):
    raise _TooSlow


def fuzz(read, files, example_count, seed_number):
    """The counts of outcomes, and one traceback for each place that failed."""
    outcomes, faults = Counter(), {}

    @seed(seed_number)
    @settings(
        max_examples=example_count,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(
        st.sampled_from(range(len(files))),
        st.lists(st.sampled_from(_DAMAGES), min_size=1, max_size=3),
        st.integers(),
    )
    def one(index, damages, number):
        data, chance = files[index], random.Random(f"{number} {index} {outcomes.total()} {seed_number}")
        for damage in damages:
            data = _damaged(data, damage, chance)
        signal.setitimer(signal.ITIMER_PROF, _MOST_PROCESSOR_S)
        try:
            read(data)
            outcomes["read"] += 1
        except (InputError, ValidationError):
            outcomes["refused"] += 1
        except (Exception, _TooSlow) as error:
            outcomes["faulty"] += 1
            place = tuple(
                (frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)[-3:]
            )
            faults.setdefault(place, f"file {index}: {traceback.format_exc(-5)[-2000:]}")
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)

    one()
    return outcomes, list(faults.values())


def main(example_count, seed_number, *names):
    targets = {name: TARGETS[name]() for name in names or TARGETS}
    signal.signal(signal.SIGPROF, _interrupt)
    warnings.simplefilter("ignore")
    with open("/proc/self/statm") as sizes:  # noqa: PTH123
        most_bytes = int(sizes.read().split()[0]) * resource.getpagesize() + _MOST_MEMORY_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    is_sound = True
    for name, (read, files) in targets.items():
        outcomes, faults = fuzz(read, files, int(example_count), int(seed_number))
        print(name, json.dumps(outcomes), *faults, sep="\n" if faults else " ", flush=True)
        is_sound &= not faults
    return 0 if is_sound else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
