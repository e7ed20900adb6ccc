"""The file that `smc solve` is given, in the direction that is asked for."""

from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from dsm.errors import InputError
from dsm.types import Direction
from smc.inventory.binder_file import load_binder_file
from smc.planning.problems import PreparedProblem, prepare_binder, prepare_path


def prepare_file(path: Path, direction: Direction | None) -> PreparedProblem:
    if direction is None:
        return prepare_path(path)
    warnings: list[str] = []
    try:
        binder, reports = load_binder_file(path, warnings.append)
    except (InputError, ValidationError):
        # It is another kind of file, or this says what is wrong with it.
        prepared = prepare_path(path)
        if (own := prepared.problem.direction) != direction:
            raise InputError("--direction", f"is for a binder file, and this file is {own} only") from None
        return prepared
    prepared = prepare_binder(binder, direction, reports)
    return replace(prepared, warnings=warnings + prepared.warnings)
