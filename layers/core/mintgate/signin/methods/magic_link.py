"""MAGICLINK: the app polls while the user opens an emailed link, and approves on its page."""

import re
import secrets

from mintgate.common import digests
from mintgate.records.factors import EMAIL
from mintgate.records.signin import Challenge
from mintgate.service import Service
from mintgate.signin import secret
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery.messages import Message
from mintgate.signin.methods import approvals
from mintgate.signin.methods.method import (
    Answer,
    Enrolled,
    EnrolmentRequest,
    IssuedChallenge,
    Method,
    Options,
    Proved,
)
from mintgate.signin.policy import channels
from mintgate.signin.refusals import WrongAnswer

PATH = "/v1/signin/link"

_LINK_TOKEN = re.compile(r"([\w-]{43})\.([\w-]{43})", re.ASCII)


class MagicLink(Method):
    name = "MAGICLINK"
    guessable = False
    polled = True

    def challenge(
        self, service: Service, claimant: Claimant, challenge_id: str, options: Options
    ) -> IssuedChallenge:
        to = self._address(service, claimant)
        key = secrets.token_urlsafe(32)
        link = f"{service.issuer}{PATH}?token={challenge_id}.{key}"
        message = Message(EMAIL, to, "email_link", {"link": link})
        return IssuedChallenge(
            expected=f"{digests.sha256(key)} {_mark(service, to)}", message=message
        )

    def verify(
        self, service: Service, claimant: Claimant, challenge: Challenge, answer: Answer
    ) -> Proved:
        to = self._address(service, claimant)
        if to is None or challenge.expected.split()[1] != _mark(service, to):
            raise WrongAnswer(reason="the user no longer takes links at that address")
        return Proved(self.kinds, ("mca",), claimant.factors, EMAIL)

    def enrol(self, service: Service, claimant: Claimant, submitted: EnrolmentRequest) -> Enrolled:
        return Enrolled(None)

    def _address(self, service: Service, claimant: Claimant) -> str | None:
        return channels.of(service, claimant.user, claimant.factors, self.name).get(EMAIL)


def describe(service: Service, link_token: str) -> approvals.Description:
    """Changes nothing, because mail scanners open links."""
    return approvals.description_of(service, _waiting(service, link_token))


def decide(service: Service, link_token: str, *, approve: bool) -> None:
    status = approvals.APPROVED if approve else approvals.REPORTED
    service.store.retrying(
        lambda: approvals.decide(service, _waiting(service, link_token), status, EMAIL)
    )


def _mark(service: Service, to: str | None) -> str:
    return secret.keyed(service, "link", to or "")


def _waiting(service: Service, link_token: str) -> Challenge:
    parts = _LINK_TOKEN.fullmatch(link_token)
    challenge = service.store.get(Challenge.at(parts[1])) if parts else None
    linked = (
        parts
        and challenge
        and challenge.method == MagicLink.name
        and digests.same(challenge.expected.split()[0], digests.sha256(parts[2]))
    )
    return approvals.waiting(challenge if linked else None)
