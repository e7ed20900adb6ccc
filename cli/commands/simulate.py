"""`smc simulate`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from cli.client.connection import DEFAULT_URL, Service, Url
from cli.errors import CommandError, printable
from dsm.types import Direction

_OWN_BINDER = "simulated"


def command(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A binder file.  [default: two near and two far VDSL2 lines]"),
    ] = None,
    binder_id: Annotated[
        str, typer.Option("--binder", metavar="ID", help="Created if it is new. It gets simulated reports.")
    ] = _OWN_BINDER,
    direction: Annotated[Direction | None, typer.Option(help="[default: the file's, or upstream]")] = None,
    rounds: Annotated[int, typer.Option(min=0, help="Rounds of reports; 0 runs until Ctrl-C.")] = 8,
    interval_s: Annotated[float, typer.Option(min=0, max=86400, help="Pause between rounds.")] = 1.0,
    drift_db: Annotated[float, typer.Option(min=0, max=20, help="Standard deviation of the noise.")] = 0.5,
    noise_round: Annotated[int, typer.Option(min=0, help="When a noise source appears; 0 for never.")] = 5,
    noise_dbm_hz: Annotated[float, typer.Option(min=-174, max=-40, help="Its level.")] = -110.0,
    noise_line: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="A line that hears it; may be repeated.  [default: the longer half]"),
    ] = None,
    noise_khz: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Its range.  [default: every tone]")
    ] = None,
    policy: Annotated[
        bool, typer.Option(help="Give the binder a policy if it has none. Without one, apply plans yourself.")
    ] = True,
    patience_s: Annotated[float, typer.Option(min=0, help="Longest wait for the policy's verdict.")] = 60.0,
    seed: Annotated[int, typer.Option(min=0, help="Of the hidden cable and its drift.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Go on though the binder has reports.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a round.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Play an access node: send reports, pick up the active plan, and print real and promised rates.

    The cable is simulated, with couplings that the service is not told. No real equipment is touched.
    """
    from api_schemas.policies import SAFE_SETTINGS, PolicySettings
    from cli.simulation.lines import NEAR_FAR_BINDER, NoiseSource, SimulatedLines
    from cli.simulation.node import Node
    from cli.simulation.rounds import Schedule, simulate
    from cli.simulation.table import LEGEND, print_rounds
    from smc.inventory.binder_file import load_binder_file

    described = None if file is None else load_binder_file(file)[0]
    direction = direction or (described.direction if described else "upstream")
    with Service(url) as service:
        node = Node(service, binder_id, direction)
        stored = node.stored_binder()
        spec = described.to_spec() if described else stored or NEAR_FAR_BINDER
        if stored not in (None, spec):
            raise CommandError(f"binder {binder_id!r} exists and differs from {file}; give a new --binder")
        if stored is not None and binder_id != _OWN_BINDER and not force and node.has_reports():
            raise CommandError(
                f"binder {binder_id!r} has reports, which simulated ones would supersede; "
                "give a new --binder, or --force"
            )
        lines = SimulatedLines(spec, direction, drift_db, seed)
        schedule = Schedule(
            rounds=rounds,
            interval_s=interval_s,
            patience_s=patience_s,
            noise_round=noise_round,
            noise_mw=lines.noise_of(NoiseSource(noise_dbm_hz, noise_line or (), noise_khz)),
        )
        if stored is None:
            node.create_binder(spec)
        if policy and node.policy() is None:
            # A plain sum of rates would give the far lines up.
            fair = {"objective": {"kind": "proportional_fair"}}
            options = {"downstream": fair, "upstream": fair | {"knobs": ["psd_mask", "upstream_backoff"]}}
            node.set_policy(
                PolicySettings.model_validate({**SAFE_SETTINGS, "settle_s": 0, "options": options})
            )
        print(printable(f"Simulating binder {binder_id}, {direction}. {LEGEND}"), file=sys.stderr)
        with suppress(KeyboardInterrupt):
            if not as_json:
                return print_rounds(simulate(node, lines, schedule))
            for outcome in simulate(node, lines, schedule):
                print(outcome.model_dump_json(), flush=True)
