"""Whether a plan that was computed for one binder still suits it."""

from api_schemas.binders import BinderSpec, LineSpec
from smc.planning.warnings import sentences
from smc.store.outlines import HARMLESS_TO_A_PLAN, comparable


def binder_changes(planned_for: BinderSpec, now: BinderSpec) -> list[str]:
    """One sentence for each kind of change. The order of the lines does not matter."""
    before, after = ({line.id: line for line in binder.lines} for binder in (planned_for, now))
    altered = [
        f"{line_id!r} ({', '.join(names)})"
        for line_id, line in after.items()
        if line_id in before and (names := _differing(before[line_id], line, LineSpec))
    ]
    return sentences(
        (
            ("Lines added: {}.", [repr(line_id) for line_id in after if line_id not in before]),
            ("Lines removed: {}.", [repr(line_id) for line_id in before if line_id not in after]),
            ("Lines changed: {}.", altered),
            ("Settings changed: {}.", _differing(planned_for, now, BinderSpec)),
        )
    )


def _differing(before: object, after: object, model: type[BinderSpec | LineSpec]) -> list[str]:
    names = (name for name in model.model_fields if name != "lines" and name not in HARMLESS_TO_A_PLAN)
    return [name for name in names if comparable(getattr(before, name)) != comparable(getattr(after, name))]
