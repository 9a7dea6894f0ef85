"""Changes to one user, gathered for one commit.

The user, an operator, the team's backend and an import all change an account through an `Edit`,
with the functions of `contacts` and `links`. They differ only in who may ask.
"""

from dataclasses import replace
from typing import Self

from mintgate.common.errors import InvalidRequest
from mintgate.identity import former_values, reservations
from mintgate.identity.caller import Caller
from mintgate.identity.sign_out import signed_out
from mintgate.records.factors import Factors
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.store import Change, Save, Unchanged, save_if_changed


class Edit:
    def __init__(self, service: Service, user: User, factors: Factors | None = None) -> None:
        """Pass `factors` if they have been read already. They are then saved with the user."""
        self.service = service
        self.before = user if user.revision else None
        """The user as stored, or None for a new one."""
        self.user = user
        self._factors = factors
        self._stored_factors: Factors | None = None

    @classmethod
    def of_unchanged(cls, service: Service, user: User, factors: Factors) -> Self:
        """For factors that are exactly as they were read. They are saved only if they change."""
        edit = cls(service, user, factors)
        edit._stored_factors = factors
        return edit

    @property
    def factors(self) -> Factors:
        """They are read when first needed."""
        if self._factors is None:
            stored = self.service.store.get(Factors.at(self.user.id)) if self.before else None
            self._factors = self._stored_factors = stored or Factors(user_id=self.user.id)
        return self._factors

    @factors.setter
    def factors(self, changed: Factors) -> None:
        self._factors = changed

    @property
    def is_empty(self) -> bool:
        return self.user == self.before and self._factors == self._stored_factors

    def sign_out(self) -> None:
        """End every session, and refuse every token that was issued before the commit."""
        if self.before and self.user.epoch == self.before.epoch:
            self.user = signed_out(self.user, self.service.clock.now())
        if self._factors:
            self._factors = self._factors.without_doubtful_codes()

    def changes(
        self, by: Caller | None = None, known: reservations.Stored | None = None
    ) -> list[Change]:
        """What to commit. `by` is the user, if they asked: their own session outlives a sign-out.

        `known` are reservations that have been read already.
        """
        user = self.user
        if not (user.upstream or user.username or user.verified_email):
            raise InvalidRequest(
                "That would leave the user nothing to sign in with. "
                "They need a username or a verified email first."
            )
        if self.before:
            user = former_values.after_change(self.before, user)
        changes = [save_if_changed(self.before, user) if self.before else Save(user)]

        # The provider's clock may be ahead of ours, and the caller's own sign-in must end too.
        ended_at = max(self.service.clock.now(), user.signed_out_at, by.sign_in.at if by else 0)
        changes += reservations.on_change(self.service, self.before, user, ended_at, known)
        if self._factors != self._stored_factors:
            changes.append(Save(self.factors))
        elif self._factors and self.before:
            changes.append(Unchanged(self._factors))
        if by and by.session and by.session.epoch != user.epoch:
            changes.append(Save(replace(by.session, epoch=user.epoch)))
        return changes

    def commit(
        self, *also: Change, by: Caller | None = None, known: reservations.Stored | None = None
    ) -> None:
        """Raises `Stale` if anything has changed since it was read."""
        if also or not self.is_empty:
            self.service.store.commit(*self.changes(by, known), *also)
