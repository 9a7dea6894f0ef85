"""`mintgate users`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from mintgate_cli.commands.users import transfer
from mintgate_cli.common import output
from mintgate_cli.common.failure import Failure
from mintgate_cli.common.output import JsonOption
from mintgate_cli.operations.users import typed

if TYPE_CHECKING:
    from mintgate.records.users import User
    from mintgate.service import Service

app = typer.Typer(help="Add, change, import and export users.")

Who = Annotated[
    str, typer.Argument(metavar="USER", help="A username, email, ID or UPSTREAM:SUBJECT.")
]
Email = Annotated[str | None, typer.Option(help="Counts as verified.")]
Phone = Annotated[str | None, typer.Option(help="With + and the country code. Counts as verified.")]
Attributes = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="An attribute. May be repeated.")
]
PasswordStdin = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input.")
]


@app.command()
def add(
    ctx: typer.Context,
    username: str,
    email: Email = None,
    phone: Phone = None,
    attr: Attributes = None,
    password_stdin: PasswordStdin = False,
    as_json: JsonOption = False,
) -> None:
    """Add a user."""
    from mintgate.administration import credentials
    from mintgate.identity import accounts
    from mintgate.store import Save

    service, attributes = ctx.obj.service, typed.attributes(attr)
    user = accounts.draft(
        service, username=username, email=email, phone=phone, attributes=attributes
    )
    also = [credentials.password_record(service, user, typed.password())] if password_stdin else []
    _show(service, accounts.add(service, user, *map(Save, also)), as_json)


@app.command()
def show(ctx: typer.Context, who: Who, as_json: JsonOption = False) -> None:
    """Show a user, with their vendor identities, factors and devices."""
    _show(*_find(ctx, who), as_json)


@app.command("list")
def list_users(ctx: typer.Context, as_json: JsonOption = False) -> None:
    """List every user."""
    from mintgate.administration import lookup, views

    service = ctx.obj.service
    rows = [views.summary(service.config, user) for user in lookup.everyone(service)]
    rows.sort(key=lambda row: ((row["username"] or row["email"] or "").casefold(), row["id"]))
    columns = ("id", "username", "email", "upstream", "upstream_subject", "disabled")
    output.print_rows(rows, columns, as_json=as_json)


@app.command("set")
def set_profile(
    ctx: typer.Context,
    who: Who,
    username: Annotated[str | None, typer.Option(help="A new username.")] = None,
    email: Email = None,
    phone: Phone = None,
    attr: Attributes = None,
    as_json: JsonOption = False,
) -> None:
    """Set a username, contacts or attributes. Vendor identities stay until `rebind`."""
    from mintgate.administration import edits

    if (username, email, phone) == (None, None, None) and not attr:
        raise Failure("Say what to set: --username, --email, --phone or --attr.")
    service, user = _find(ctx, who, granting=True)
    attributes = typed.attributes(attr)
    changes = edits.ProfileChanges(
        username=username,
        vouch_for_username=True,
        email=email,
        email_verified=True if email else None,
        phone=phone,
        attributes=attributes,
    )
    user = edits.update(service, user.id, changes)
    if user.upstream:
        output.note("Any email or mapped attribute in the provider's next token replaces these.")
    _show(service, user, as_json)


@app.command()
def unset(
    ctx: typer.Context,
    who: Who,
    email: Annotated[bool, typer.Option("--email", help="Remove the email.")] = False,
    phone: Annotated[bool, typer.Option("--phone", help="Remove the phone.")] = False,
    attr: Annotated[list[str] | None, typer.Option(metavar="NAME", help="May be repeated.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Remove contacts or attributes."""
    from mintgate.administration import edits

    if not (email or phone or attr):
        raise Failure("Say what to remove: --email, --phone or --attr.")
    service, user = _find(ctx, who)
    if missing := [name for name in attr or () if name not in user.attributes]:
        raise Failure(f"The user has no attribute {missing[0]}.")
    changes = edits.ProfileChanges(
        remove_email=email, remove_phone=phone, remove_attributes=attr or []
    )
    _show(service, edits.update(service, user.id, changes), as_json)


@app.command()
def disable(ctx: typer.Context, who: Who) -> None:
    """Refuse a user from their next request on."""
    from mintgate.administration import edits

    service, user = _find(ctx, who)
    edits.set_disabled(service, user.id, True)
    _done(f"Disabled {who}.")


@app.command()
def enable(ctx: typer.Context, who: Who) -> None:
    """Admit a disabled user again, with the sessions that they had."""
    from mintgate.administration import edits

    service, user = _find(ctx, who)
    edits.set_disabled(service, user.id, False)
    _done(f"Enabled {who}.")


@app.command()
def signout(ctx: typer.Context, who: Who) -> None:
    """End all a user's sessions, and their upstream sign-ins so far."""
    from mintgate.sessions import ending

    service, user = _find(ctx, who)
    ending.end_all(service, user.id)
    _done(f"Signed {who} out everywhere.")


@app.command()
def delete(
    ctx: typer.Context,
    who: Who,
    yes: Annotated[bool, typer.Option("--yes", help="At a terminal, do not ask first.")] = False,
) -> None:
    """Delete everything about a user but the hashes of their identities."""
    from mintgate.identity import deletion

    service, user = _find(ctx, who)
    if sys.stdin.isatty() and not yes:
        _show(service, user, as_json=False)
        typer.confirm("Delete this user for good?", abort=True, err=True)
    deletion.delete_user(service, user.id)
    _done(f"Deleted {who} ({user.id}).")
    if user.upstream:
        output.note("Remove them at the provider too, or their next sign-in makes a new user.")


@app.command()
def link(
    ctx: typer.Context,
    who: Who,
    upstream: Annotated[str, typer.Argument(help="Its name in the configuration.")],
    subject: Annotated[str, typer.Argument(help="The provider's ID for the user.")],
    keep: Annotated[
        bool, typer.Option("--keep", help="Add it beside their others, and sign nobody out.")
    ] = False,
) -> None:
    """Have an upstream identity sign this user in, and nothing else. They are signed out."""
    from mintgate.administration import edits, upstream_names

    service, user = _find(ctx, who, granting=True)
    provider = upstream_names.upstream_named(service.config, upstream)
    identity = upstream_names.identity_at(provider, subject.strip())
    if keep:
        edits.add_link(service, user.id, provider, identity)
    else:
        edits.link(service, user.id, identity)
    _done(f"Linked {who} to {provider.name}:{subject.strip()}.")


@app.command()
def unlink(ctx: typer.Context, who: Who) -> None:
    """Have an upstream user sign in in the app instead. They are signed out."""
    from mintgate.administration import edits

    service, user = _find(ctx, who)
    if user.upstream is None:
        raise Failure(f"{who} is not linked to an upstream.")
    edits.link(service, user.id, None)
    _done(f"Unlinked {who}.")


@app.command()
def rebind(
    ctx: typer.Context,
    who: Who,
    integration: str,
    subject: Annotated[str | None, typer.Option(help="Who the user is to the vendor.")] = None,
    entity_id: Annotated[str | None, typer.Option(help="The ID that Rezolve gave.")] = None,
    register_again: Annotated[
        bool, typer.Option("--register-again", help="Forget the ID that Rezolve gave.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Set who a user is to a vendor. With no option, take the subject from their profile again."""
    from mintgate.administration import rebinding

    if entity_id is not None and register_again:
        raise Failure("Pass --entity-id or --register-again, not both.")
    service, user = _find(ctx, who, granting=True)
    if integration not in service.config.integrations:
        known = ", ".join(service.config.integrations) or "none"
        raise Failure(f"No integration is named {integration}; the configuration has {known}.")
    user = rebinding.rebind(
        service,
        user.id,
        service.config.integrations[integration],
        subject=subject,
        entity_id=entity_id,
        register_again=register_again,
    )
    _show(service, user, as_json)


@app.command()
def release(
    ctx: typer.Context,
    integration: str,
    value: Annotated[str, typer.Argument(help="A subject, or an ID that Rezolve gave.")],
) -> None:
    """Free what a deleted or rebound user had. Its next holder gets their data at the vendor."""
    from mintgate.administration import rebinding

    rebinding.release(ctx.obj.service, integration, value)
    _done(f"Released {value} at {integration}.")


@app.command()
def unlock(ctx: typer.Context, who: Who) -> None:
    """Forget a user's failed sign-ins, and the count of messages sent to them."""
    from mintgate.administration import credentials

    credentials.unlock(*_find(ctx, who))
    _done(f"Unlocked {who}.")


@app.command("reset-factor")
def reset_factor(
    ctx: typer.Context,
    who: Who,
    method: Annotated[str, typer.Argument(help="One of the factors that `show` lists.")],
) -> None:
    """Remove a factor, so that the user can enrol it again."""
    from mintgate.administration import credentials

    credentials.reset_factor(*_find(ctx, who), method)
    _done(f"Reset {method.upper()} for {who}.")


@app.command("set-password")
def set_password(ctx: typer.Context, who: Who, password_stdin: PasswordStdin = False) -> None:
    """Set a password, from a prompt or standard input. The user's sessions end."""
    from mintgate.administration import credentials

    credentials.set_password(*_find(ctx, who), typed.password())
    _done(f"Set the password of {who}.")


@app.command("temp-code")
def temp_code(
    ctx: typer.Context,
    who: Who,
    lifetime: Annotated[int, typer.Option(help="In seconds.")] = 3600,
    as_json: JsonOption = False,
) -> None:
    """Print a temporary access code, good for one sign-in."""
    from mintgate.administration import credentials

    code = credentials.issue_temp_access_code(*_find(ctx, who), lifetime)
    if as_json:
        output.print_json({"code": code, "expires_in": lifetime})
    else:
        print(code)


app.command("import")(transfer.import_users)
app.command("export")(transfer.export_users)


def _find(ctx: typer.Context, who: str, *, granting: bool = False) -> tuple["Service", "User"]:
    from mintgate.administration import lookup

    return ctx.obj.service, lookup.one(ctx.obj.service, who, granting=granting)


def _show(service: "Service", user: "User", as_json: bool) -> None:
    from mintgate_cli.operations.users import view

    view.show(service, user, as_json=as_json)


def _done(sentence: str) -> None:
    print(output.printable(sentence))
