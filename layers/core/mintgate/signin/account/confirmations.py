"""The state between two requests: one that begins a change, and one that confirms it.

Sign-up, password reset, enrolment and a change of email all work this way. A token links the two.
"""

import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from mintgate.common import digests, limits
from mintgate.common.errors import MintgateError
from mintgate.identity import receipts
from mintgate.records.signin import PendingConfirmation
from mintgate.service import Service
from mintgate.signin import secret
from mintgate.signin.policy import lockout
from mintgate.signin.refusals import InvalidChallenge, WeakPassword
from mintgate.store import Change, Remove, Save

LIFETIME = 600

Result = dict[str, Any]
"""What a confirmation gives, and gives again if it is repeated. It must have a `user_id`."""


def begin(service: Service, purpose: str, subject: str, notes: Mapping[str, object]) -> str:
    token = f"mge.{secrets.token_urlsafe(32)}"
    service.store.save(
        PendingConfirmation(
            digest=digests.sha256(token),
            expires_at=service.clock.now() + LIFETIME,
            purpose=purpose,
            sealed=secret.seal(service, {**notes, "subject": subject}),
        )
    )
    return token


@dataclass(frozen=True, repr=False)
class Confirmation:
    """The second of the two requests."""

    service: Service
    purpose: str
    token: str
    request: Sequence[object]
    """The token and all that was sent with it, by which a repeat is recognised."""

    def run_once(self, confirm: Callable[[], Result]) -> Result:
        """A repeat gets the same result, whether it follows a lost reply or races the first.

        `confirm` must commit `using_up` together with its own changes.
        """
        try:
            return confirm()
        except MintgateError as refusal:
            earlier = receipts.find(self.service, self.request) if refusal.status < 500 else None
            if earlier is None:
                raise
            return earlier

    def using_up(self, result: Result) -> list[Change]:
        return [Remove(self._pending()), receipts.issue(self.service, self.request, result)]

    def notes(self) -> dict[str, Any]:
        return secret.unseal(self.service, self._pending().sealed)

    @contextmanager
    def counting_attempt(
        self,
        subject: str,
        *,
        dummy_check: Callable[[], object] = tuple,
        source_ip: str | None = None,
        exempt: bool = False,
    ) -> Iterator[None]:
        """Count an attempt at the code apart from sign-ins, so that a locked-out user can reset.

        Check a new password inside the block, after the code. Estimating its strength is too costly
        to do for an unauthenticated request. A weak password does not count as an attempt.
        """
        try:
            with lockout.counting_attempt(
                self.service,
                subject,
                self.purpose,
                purpose=self.purpose,
                source_ip=source_ip,
                also=self._one_more_try,
                dummy_check=dummy_check,
                exempt=exempt,
            ):
                yield
        except WeakPassword:
            self.service.store.retrying(self._give_back_try)
            raise

    def _pending(self) -> PendingConfirmation:
        pending = self.service.store.get(PendingConfirmation.at(digests.sha256(self.token)))
        if pending is None or pending.purpose != self.purpose:
            raise InvalidChallenge(reason=f"no {self.purpose} is waiting for this token")
        return pending

    def _one_more_try(self) -> list[Change]:
        pending = self._pending()
        if pending.tries >= limits.TRIES_PER_TOKEN:
            raise InvalidChallenge(reason="too many tries at one token")
        return [Save(replace(pending, tries=pending.tries + 1))]

    def _give_back_try(self) -> None:
        pending = self._pending()
        self.service.store.save(replace(pending, tries=pending.tries - 1))
