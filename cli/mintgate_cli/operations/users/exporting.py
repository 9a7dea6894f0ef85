"""Every user, as a file that import reads back."""

import csv
import io
import json
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import IO

from mintgate.administration import lookup
from mintgate.config import Config
from mintgate.identity import profile
from mintgate.records.users import User
from mintgate.service import Service
from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users import cells, identities
from mintgate_cli.operations.users.columns import Column, Columns, Kind, field

_FIELDS = (
    "mintgate_id",
    "username",
    "email",
    "email_verified",
    "phone",
    "disabled",
    "upstream",
    "upstream_subject",
    "mintgate_created_at",
    "mintgate_username_chosen",
)


def run(service: Service, path: Path | None, *, as_json: bool) -> int:
    """Return the number of users. Nothing is written until the whole table has been read."""
    header_of = cache(Columns(service.config).header)
    always = set(map(field, _FIELDS))
    used: set[Column] = set()
    count = 0
    # The header depends on every user, so they wait on disk, where they are also put in order.
    with closing(sqlite3.connect("")) as spool:
        spool.execute("CREATE TABLE users (id TEXT PRIMARY KEY, line TEXT)")
        for user in lookup.everyone(service):
            values = _values(service.config, user)
            used.update(column for column in values if column not in always)
            line = json.dumps({header_of(column): value for column, value in values.items()})
            spool.execute("INSERT INTO users VALUES (?, ?)", [user.id, line])
            count += 1
        lines = (line for (line,) in spool.execute("SELECT line FROM users ORDER BY id"))
        # Without a byte-order mark, Excel reads a file in the local code page.
        with _destination(path, "utf-8-sig" if path and not as_json else "utf-8") as out:
            if as_json:
                out.writelines(f"{line}\n" for line in lines)
            else:
                order = sorted(used, key=lambda c: (c.kind is Kind.ATTRIBUTE, c.name, c.kind.value))
                _write_csv(out, [*_FIELDS, *map(header_of, order)], lines)
    return count


def _values(config: Config, user: User) -> dict[Column, str | int]:
    name, sub = profile.name_and_sub(config, user.upstream) if user.upstream else (None, None)
    chosen = None if user.username_from_provider else user.username_chosen
    fields = (
        *(user.id, user.username, user.email, user.email_verified, user.phone, user.disabled),
        *(name, sub, user.created_at, chosen),
    )
    values: dict[Column, str | int | None] = dict(zip(map(field, _FIELDS), fields, strict=True))
    values[field("mintgate_identities")] = identities.written(config, user)
    for integration, entity in sorted(user.entities.items()):
        values[Column(Kind.SUBJECT, integration)] = entity.subject
        values[Column(Kind.ENTITY_ID, integration)] = entity.vendor_id
    for attribute, value in sorted(user.attributes.items()):
        values[Column(Kind.ATTRIBUTE, attribute)] = value
    return {column: value for column, value in values.items() if value is not None}


def _write_csv(out: IO[str], header: list[str], lines: Iterator[str]) -> None:
    writer = csv.writer(out)
    writer.writerow(header)
    for line in lines:
        row = json.loads(line)
        values = (row.get(name, "") for name in header)
        writer.writerow(cells.written(v) if isinstance(v, str) else json.dumps(v) for v in values)


@contextmanager
def _destination(path: Path | None, encoding: str) -> Iterator[IO[str]]:
    if path is None:
        out = io.TextIOWrapper(sys.stdout.buffer, encoding, newline="")
        try:
            yield out
        finally:
            out.detach()
        return
    if path.exists() and not path.is_file():
        raise Failure(f"{path} is not a regular file; leave --out off to write to standard output.")
    if not path.parent.is_dir():
        raise Failure(f"There is no folder {path.parent}.")
    # The file is its owner's alone, and replaces an earlier export only once it is whole.
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
        draft = Path(folder, "export")
        draft.touch(0o600)
        with draft.open("w", encoding=encoding, newline="") as file:
            yield file
        draft.replace(path)
