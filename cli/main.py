"""The `smc` command. Only the subcommand that is called gets imported, so that it starts quickly."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer
from pydantic_core import ValidationError

from api_schemas.field_errors import field_errors
from cli import commands
from cli.errors import CommandError, printable
from cli.quick_start import quick_imports
from dsm.errors import InputError

_FAILED = 1
_BAD_INPUT = 2


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    # The solver has threads of its own. OpenBLAS's would only take cores from the other workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app = _app(arguments[0] if arguments else "")
        exit_code = app(arguments or ["--help"], prog_name="smc", standalone_mode=False)
    except InputError as error:
        return _fail(error, _BAD_INPUT)
    except ValidationError as error:
        return _fail("; ".join(map(str, field_errors(error.errors()))), _BAD_INPUT)
    except typer.TyperException as error:
        return _fail(error.format_message(), error.exit_code)
    except typer.Abort:
        return _fail("aborted", _FAILED)
    except CommandError as error:
        return _fail(error, _FAILED)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error, _FAILED)
    return exit_code if isinstance(exit_code, int) else 0


def _app(called: str) -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [] if called == "--version" else [called] if called in names else names:
        with quick_imports():
            module = importlib.import_module(f"{commands.__name__}.{name}")
        if hasattr(module, "command"):
            app.command(name)(module.command)
        else:
            app.add_typer(module.app, name=name)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("dsl-smc"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A spectrum management center for DSL: line reports in, spectral masks out."""


def _fail(message: object, exit_code: int) -> int:
    print(f"smc: {printable(message)}", file=sys.stderr)
    return exit_code
