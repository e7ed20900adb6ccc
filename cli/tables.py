"""The look that the commands' tables share."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def titled_table(title: str) -> Table:
    return Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)


def print_rows(title: str, rows: Sequence[Mapping[str, str]], blank: str = "") -> None:
    """Each row has its cells by column. A column that no row fills is left out, and so is an empty table."""
    if not rows:
        return
    shown = [name for name in rows[0] if any(row[name] for row in rows)]
    table = titled_table(title)
    table.min_width = len(title)
    for name in shown:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*(Text(row[name] or blank) for name in shown))
    Console().print(table, "")
