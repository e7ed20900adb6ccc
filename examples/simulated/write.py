"""Writes one poll of a simulated cable behind each binder file, and behind two binders of the inventory."""

import json
from pathlib import Path

from api_schemas.binders import BinderFile
from cli.simulation.lines import SimulatedLines
from cli.stack.demo_streets import SimulatedStreet
from dsm.diagnosis.faults import Faults
from smc.inventory.inventory_list import read_inventory
from smc.inventory.merging import NewBinderDefaults, merged_binder

_FOLDER = Path(__file__).parent
_FAULTS = {"elm-street": {"1/1/2": Faults(tap_m=20)}, "ferry-road": {}}


def write(path: Path, reports: list[object]) -> None:
    rows = ",\n".join(json.dumps(report, separators=(",", ":")) for report in reports)
    path.write_text(f"[\n{rows}\n]\n")


for name in "mixed.json", "vectored.json", "tiers.json":
    binder = BinderFile.model_validate_json((_FOLDER.parent / name).read_bytes())
    poll = SimulatedLines(binder.to_spec(), binder.direction, drift_db=0, seed=1).reports()
    write(_FOLDER / name, json.loads(poll))

inventory = read_inventory((_FOLDER.parent / "inventory.csv").read_bytes(), print)
network_poll: list[object] = []
for binder_id, faults in _FAULTS.items():
    spec = merged_binder(inventory.rows(binder_id), None, NewBinderDefaults("vdsl2-17a"))
    network_poll += [{"binder": binder_id, **report} for report in SimulatedStreet(spec).poll(faults)]
write(_FOLDER.parent / "network-reports.json", network_poll)
