"""Writes the reports in this folder: one poll of a simulated cable behind each binder file."""

import json
from pathlib import Path

from api_schemas.binders import BinderFile
from cli.simulation.lines import SimulatedLines

_FOLDER = Path(__file__).parent

for name in "mixed.json", "vectored.json", "tiers.json":
    binder = BinderFile.model_validate_json((_FOLDER.parent / name).read_bytes())
    reports = json.loads(SimulatedLines(binder.to_spec(), binder.direction, drift_db=0, seed=1).reports())
    rows = ",\n".join(json.dumps(report, separators=(",", ":")) for report in reports)
    (_FOLDER / name).write_text(f"[\n{rows}\n]\n")
