"""A user as `show` prints them."""

from typing import Any

from mintgate.administration import views
from mintgate.records.users import User
from mintgate.service import Service
from mintgate_cli.common import output
from mintgate_cli.common.times import timestamp


def show(service: Service, user: User, *, as_json: bool) -> None:
    record = views.full(service, user)
    output.print_record(record if as_json else _for_people(record), as_json=as_json)


def _for_people(record: dict[str, Any]) -> dict[str, Any]:
    lines = {name: value for name, value in record.items() if name not in ("entities", "devices")}
    lines["identities"] = [f"{each['upstream']}:{each['subject']}" for each in lines["identities"]]
    for name in ("created_at", "locked_until"):
        if lines[name]:
            lines[name] = timestamp(lines[name])
    for integration, entity in record["entities"].items():
        lines |= {f"{integration} {part}": value for part, value in entity.items() if value}
    return lines | {f"device {each.pop('uupid')}": each for each in record["devices"]}
