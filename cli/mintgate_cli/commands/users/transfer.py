"""`mintgate users import` and `mintgate users export`."""

from pathlib import Path
from typing import Annotated

import typer

from mintgate_cli.common import output
from mintgate_cli.common.failure import Failure
from mintgate_cli.common.output import JsonOption
from mintgate_cli.operations.users import typed


def import_users(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="CSV, JSON or .xlsx; - is standard input.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check, and write nothing.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Let a row replace what its user has stored.")
    ] = False,
    as_new: Annotated[
        bool,
        typer.Option("--as-new", help="Take a row even if its user was renamed or deleted."),
    ] = False,
    upstream: Annotated[str | None, typer.Option(help="For rows that name none.")] = None,
    firebase_hash_config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The password hash parameters in Firebase's console."),
    ] = None,
    trust_usernames: Annotated[
        bool,
        typer.Option(
            "--trust-usernames", help="Vouch for usernames where it is not known who picked them."
        ),
    ] = False,
    reset_unverified: Annotated[
        bool,
        typer.Option(
            "--reset-unverified", help="Let a code to an unverified email recover its account."
        ),
    ] = False,
    keep_id_at: Annotated[
        list[str] | None,
        typer.Option(metavar="INTEGRATION", help="Make the provider's ID the subject there."),
    ] = None,
    phone_country: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="The country of national phone numbers, such as GB."),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The workbook's sheet to read.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, such as cp1252.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=NAME", help="Read a column as NAME; with none, skip it."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Add users from a file, such as another provider's export or your own table.

    It is safe to run again.
    """
    from mintgate_cli.operations.users import firebase_hash_config as hash_config
    from mintgate_cli.operations.users import importing, phones
    from mintgate_cli.operations.users.formats import files
    from mintgate_cli.operations.users.options import Options
    from mintgate_cli.operations.users.report import Report

    options = Options(
        dry_run=dry_run,
        overwrite=overwrite,
        as_new=as_new,
        upstream=upstream,
        renamed=typed.renames(column),
        trust_usernames=trust_usernames,
        reset_unverified=reset_unverified,
        scrypt=hash_config.read(firebase_hash_config) if firebase_hash_config else None,
        phone_country=phones.checked_country(phone_country) if phone_country else None,
        keep_id_at=keep_id_at or (),
    )
    report = Report(dry_run=dry_run, as_json=as_json)
    with files.opened(file, encoding, sheet) as sources:
        importing.run(ctx.obj.service, sources, options, report)
    if report.counts["refused"]:
        raise Failure(
            "The refused rows changed nothing. Correct them and import the file again, "
            "unless their users have only changed since an earlier import."
        )


def export_users(
    ctx: typer.Context,
    out: Annotated[Path | None, typer.Option(help="A file, instead of standard output.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write JSON Lines, not CSV.")] = False,
) -> None:
    """Write every user in the form that `import` reads. Passwords and factors stay behind."""
    from mintgate_cli.operations.users import exporting

    as_json = as_json or (out is not None and out.suffix.lower() in (".jsonl", ".ndjson"))
    count = exporting.run(ctx.obj.service, out, as_json=as_json)
    output.note(f"Exported {count:,} {'user' if count == 1 else 'users'}.")
