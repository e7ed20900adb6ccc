"""One module a command: it holds a function `command`, or a Typer `app` of subcommands."""
