"""Reading time of each report format, at its usual size and at ten and a hundred times that."""

import gzip
import json
import time
from collections.abc import Callable

import numpy as np

from dsm.reports import read_reports
from tests.reports import console_writers, writers
from tests.reports.reading import as_bytes, workbook

_LINE = writers.sample()
_ADSL_LINE = writers.sample(2000, "adsl2plus", group_size=1)
_SCALES = (1, 10, 100)
_RUNS = 3


def _csv(count: int) -> str:
    rows = (f"{line},{row}" for line in range(count) for row in writers.csv_rows(_LINE))
    return "line,direction,tone,hlog_db,qln_dbm_hz\n" + "".join(rows)


def _workbook(count: int) -> bytes:
    """A row for each group of tones."""
    groups = [row.split(",") for row in writers.csv_rows(_LINE)][::8]
    rows = [[line, side, 8, *map(float, numbers)] for line in range(count) for side, *numbers in groups]
    content: bytes = workbook(
        {"Tones": [["line", "direction", "group_size", "tone", "hlog_db", "qln_dbm_hz"], *rows]}
    )
    return content


def _yang(count: int) -> object:
    return writers.yang_state(*(writers.yang_interface(_LINE, f"dsl-{line}") for line in range(count)))


def _touchstone(count: int) -> str:
    two_pairs = 0.5 * np.eye(4)[[1, 0, 3, 2]] + 1e-3
    return writers.touchstone(np.linspace(1e5, 18e6, 400 * count), [two_pairs] * 400 * count)


# Each writes `count` lines, or repeats its capture where a file holds one line only.
_FILES: dict[str, Callable[[int], str | bytes]] = {
    "CSV": _csv,
    "CSV in gzip": lambda count: gzip.compress(_csv(count).encode()),
    ".xlsx": _workbook,
    "G.997.1 JSON": lambda count: json.dumps(
        {str(line): writers.g997_fields(_LINE) for line in range(count)}
    ),
    "YANG, JSON": lambda count: json.dumps(_yang(count)),
    "YANG, XML": lambda count: writers.netconf_reply(_yang(count)),
    "snmpwalk": lambda count: "".join(writers.snmp(_LINE, line) for line in range(count)),
    "ADSL2-LINE-MIB": lambda count: "".join(writers.adsl2_mib(_ADSL_LINE, line) for line in range(count)),
    ".snmprec": lambda count: "".join(console_writers.snmprec(_LINE, line) for line in range(count)),
    "TR-181": lambda count: "".join(
        writers.tr181(_LINE, f"Device.DSL.Line.{line}.TestParams") for line in range(count)
    ),
    "Broadcom": lambda count: writers.broadcom(_LINE) * count,
    "Broadcom, linediag1": lambda count: console_writers.broadcom_linediag(_LINE) * count,
    "DrayTek": lambda count: console_writers.draytek(_LINE) * count,
    "FRITZ!Box": lambda count: console_writers.fritzbox(_LINE) * count,
    "MediaTek": lambda count: console_writers.mediatek(_LINE) * count,
    "Metanoia": lambda count: console_writers.metanoia(_LINE) * count,
    "Nokia ISAM": lambda count: "".join(console_writers.nokia(_LINE, f"1/1/1/{n}") for n in range(count)),
    "Lantiq": lambda count: "".join(writers.lantiq(_LINE, f" nDevice={line}") for line in range(count)),
    "OpenWrt": lambda count: (writers.openwrt(_LINE) + "\n") * count,
    "Touchstone": _touchstone,
}


def _cpu_seconds(data: bytes) -> float:
    seconds = []
    for _ in range(_RUNS):
        start = time.process_time()
        read_reports(data)
        seconds.append(time.process_time() - start)
    return min(seconds)


def main() -> None:
    print("| Format | Usual size, kB | Time, ms | Time at 10× the size | Time at 100× the size |")
    print("| --- | --- | --- | --- | --- |")
    for name, write in _FILES.items():
        files = [as_bytes(write(scale)) for scale in _SCALES]
        usual_s, *larger_s = map(_cpu_seconds, files)
        ratios = " | ".join(f"{seconds / usual_s:.1f}×" for seconds in larger_s)
        print(f"| {name} | {len(files[0]) / 1000:.0f} | {usual_s * 1000:.1f} | {ratios} |")
