"""`smc algorithms`."""

import json
from typing import Annotated

import typer


def command(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with each one's settings.")] = False,
) -> None:
    """List the algorithms, and when to choose each."""
    from rich.console import Console
    from rich.table import Table

    from api_schemas.algorithms import algorithm_list

    if as_json:
        print(json.dumps([algorithm.model_dump() for algorithm in algorithm_list()]))
        return
    table = Table("Algorithm", "When to choose it", box=None, pad_edge=False)
    for algorithm in algorithm_list():
        table.add_row(algorithm.name, algorithm.when_to_choose)
    Console().print(table)
