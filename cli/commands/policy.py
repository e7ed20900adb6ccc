"""`smc policy`: one policy for a selection of binders."""

from typing import Annotated

import typer
from pydantic import JsonValue, TypeAdapter, ValidationError

from api_schemas.policies import SAFE_SETTINGS, SelectionPolicyChange
from cli.client.connection import DEFAULT_URL, Service, Url, path
from cli.client.selecting import Every, Having, Named, Search, selection_of
from dsm.errors import InputError

app = typer.Typer(help="Set or remove the policy that plans binders on new reports.", rich_markup_mode=None)

_SAFE_IN_WORDS = ", ".join(f"{name} {value}".lower() for name, value in SAFE_SETTINGS.items())


@app.command("set")
def set_policy(
    binders: Named = None,
    every: Every = False,
    search: Search = None,
    having: Having = None,
    settings: Annotated[
        str,
        typer.Option(
            metavar="JSON",
            help=f'Such as {{"auto_apply": false}}, over {_SAFE_IN_WORDS}.',
            show_default=False,
        ),
    ] = "{}",
    url: Url = DEFAULT_URL,
) -> None:
    """Give each selected binder the policy, in place of its own."""
    selection = selection_of(binders, every, search, having)
    try:
        given = TypeAdapter(dict[str, JsonValue]).validate_json(settings)
    except ValidationError as error:
        raise InputError("--settings", f"is not a JSON object: {error.errors()[0]['msg']}") from None
    with Service(url) as service:
        body = {"selection": selection.model_dump(), "settings": SAFE_SETTINGS | given}
        change = SelectionPolicyChange(**service.call("PUT", path("policies"), json=body).json())
    print(
        f"Binders with this policy: {change.binder_count}. It replaces that of {change.earlier_policy_count}."
    )


@app.command()
def remove(
    binders: Named = None,
    every: Every = False,
    search: Search = None,
    having: Having = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Leave the selected binders with no policy. Their active plans stay."""
    body = {"selection": selection_of(binders, every, search, having).model_dump()}
    with Service(url) as service:
        change = SelectionPolicyChange(**service.call("POST", path("policies", "remove"), json=body).json())
    print(f"Policies removed: {change.earlier_policy_count}. Binders selected: {change.binder_count}.")
