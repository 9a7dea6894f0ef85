"""Requests that use up what they were sent with, such as a logout or deleting the account.

If the reply to one is lost, its retry would be refused, and the app could not tell whether it had
worked. So a receipt is committed with the change. The very same request then gets the same answer,
and changes nothing.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cryptography.fernet import Fernet

from mintgate.common import digests, telemetry
from mintgate.common.errors import InvalidToken, NotFound, TokenExpired
from mintgate.identity.caller import Caller, retry_on_conflict
from mintgate.records.receipts import Receipt
from mintgate.service import Service
from mintgate.store import Save

LIFETIME = 600


@dataclass(frozen=True)
class Done:
    """Whose request it was."""

    user_id: str
    device_id: str | None


def issue(service: Service, request: Sequence[object], notes: Mapping[str, object]) -> Save:
    """The change that stores a receipt.

    `request` identifies the request. It must include a secret that only the sender has, and all
    that they ask for. `notes` must include a `user_id`, for the audit log.
    """
    digest, cipher = _keys(request)
    sealed = cipher.encrypt(json.dumps(notes).encode()).decode()
    return Save(Receipt(digest=digest, sealed=sealed, expires_at=service.clock.now() + LIFETIME))


def replacing_earlier(service: Service, receipt: Save) -> Save:
    """For a request that may be carried out anew while its last receipt is still stored."""
    earlier = service.store.get(receipt.record.key)
    return Save(replace(receipt.record, revision=earlier.revision if earlier else None))


def find(service: Service, request: Sequence[object]) -> dict[str, Any] | None:
    """The notes on this request's receipt, if it has been carried out."""
    digest, cipher = _keys(request)
    if (receipt := service.store.get(Receipt.at(digest))) is None:
        return None
    notes: dict[str, Any] = json.loads(cipher.decrypt(receipt.sealed))
    telemetry.audit("request_repeated", user_id=notes["user_id"])
    return notes


def repeatable(
    service: Service,
    request: Sequence[object],
    admit: Callable[[], Caller],
    act: Callable[[Caller, Save], None],
) -> Done:
    """Run a request that may revoke its own credential, so that a retry gets the same answer.

    `act` must commit the receipt together with its own changes. It is run again after a conflict.
    """

    def step(caller: Caller) -> Done:
        done = Done(caller.user.id, caller.device.device_id if caller.device else None)
        act(caller, issue(service, request, vars(done)))
        return done

    try:
        return retry_on_conflict(service, admit(), step)
    except (InvalidToken, TokenExpired, NotFound):
        if (notes := find(service, request)) is None:
            raise
        return Done(**notes)


def _keys(request: Sequence[object]) -> tuple[str, Fernet]:
    asked = json.dumps(request)
    return digests.keyed(asked, "receipt"), Fernet(digests.keyed(asked, "seal") + "=")
