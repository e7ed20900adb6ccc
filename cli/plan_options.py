"""The flags that make up a plan request, shared by every command that asks for a plan."""

import functools
import inspect
import json
from collections.abc import Callable
from typing import Annotated, Any

import typer

from api_schemas.plans import PlanRequest
from dsm.errors import InputError


def _json_option(help_text: str) -> Any:
    return typer.Option(metavar="JSON", help=help_text, show_default=False)


def plan_request(
    algorithm: Annotated[str, typer.Option(metavar="NAME", help="`smc algorithms` lists them.")] = "auto",
    objective: Annotated[
        str | None,
        _json_option(
            'For example {"kind": "weighted_sum", "min_rate_bps": {"a": 5e6}}, or a kind alone: '
            "weighted_sum, max_min, proportional_fair or min_power."
        ),
    ] = None,
    no_line_loses: Annotated[
        bool, typer.Option("--no-line-loses", help="Hold every line at or above its static rate.")
    ] = False,
    min_share_of_baseline: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="Every line keeps this share of its rate today; at 1, none loses."
        ),
    ] = None,
    max_rate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LINE=BIT/S",
            help="More than this is worth nothing on that line, such as a=25e6. Repeat it.",
        ),
    ] = None,
    knob: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="What the plan may set: psd_mask (the default), upstream_backoff or carrier_mask. "
            "Repeat it, or put commas between several.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Return the best plan found in this time.")
    ] = None,
    certify: Annotated[bool, typer.Option("--certify", help="Prove how far the optimum can lie.")] = False,
    rate_region: Annotated[
        str | None, _json_option('Trace a trade-off, for example {"first": ["a"], "second": ["b", "c"]}.')
    ] = None,
    mask_rules: Annotated[
        str | None, _json_option('Override the profile\'s rules, for example {"max_breakpoints": 8}.')
    ] = None,
    settings: Annotated[
        str | None, _json_option('For the paper\'s algorithms, for example {"max_iterations": 200}.')
    ] = None,
    settings_only: Annotated[
        bool, typer.Option("--settings-only", help="Leave the per-tone tables out of the result.")
    ] = False,
) -> PlanRequest:
    if objective is not None and objective.isidentifier():
        objective = json.dumps({"kind": objective})
    texts = {
        "objective": objective,
        "rate_region": rate_region,
        "mask_rules": mask_rules,
        "settings": settings,
    }
    nested = {name: _json_object(name, text) for name, text in texts.items() if text is not None}
    if no_line_loses:
        nested.setdefault("objective", {})["no_line_loses"] = True
    if min_share_of_baseline is not None:
        nested.setdefault("objective", {})["min_share_of_baseline"] = min_share_of_baseline
    if max_rate:
        stated = nested.setdefault("objective", {}).setdefault("max_rate_bps", {})
        # Anything else is refused with the rest of the request.
        if isinstance(stated, dict):
            stated.update(map(_line_rate, max_rate))
    knobs = {"knobs": [name.strip() for names in knob for name in names.split(",")]} if knob else {}
    flags = {"certify": certify} | ({"settings_only": True} if settings_only else {})
    return PlanRequest.model_validate(
        {"algorithm": algorithm, "time_limit_s": time_limit, **flags, **nested, **knobs}
    )


def with_plan_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's keyword parameter `request: PlanRequest` to Typer as the flags of `plan_request`."""
    flags = inspect.signature(plan_request).parameters
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in inspect.signature(command).parameters.items()
        for parameter in (flags.values() if name == "request" else [own])
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        request = plan_request(**{name: arguments.pop(name) for name in flags})
        command(**arguments, request=request)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _line_rate(text: str) -> tuple[str, str]:
    line_id, _, rate_bps = text.rpartition("=")
    if not line_id:
        raise InputError("--max-rate", f"{text!r} is not a line and its rate in bit/s, such as a=25e6")
    return line_id, rate_bps


def _json_object(field: str, text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(field, f"is not valid JSON: {error}") from error
    if not isinstance(value, dict):
        raise InputError(field, "must be a JSON object, in braces")
    return value
