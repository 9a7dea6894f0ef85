"""TOKENPUSH, SMARTCREDENTIALPUSH and FACE: the app polls while an enrolled phone approves.

Mintgate matches no faces. FACE is a key that the app says only the phone's biometrics unlock.
"""

import secrets
from dataclasses import replace

from mintgate.common import digests, jose, limits, strict_json
from mintgate.common.errors import InvalidRequest
from mintgate.records.factors import Factor
from mintgate.records.signin import Challenge, PendingPushes
from mintgate.service import Service
from mintgate.signin import secret
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery.messages import Message
from mintgate.signin.delivery.senders import PUSH
from mintgate.signin.methods.method import (
    CHALLENGE_LIFETIME,
    Answer,
    Enrolled,
    EnrolmentRequest,
    IssuedChallenge,
    Method,
    Options,
    Proved,
)
from mintgate.signin.policy.assurance import INHERENCE, POSSESSION
from mintgate.signin.refusals import WrongAnswer

PUSH_METHODS = ("TOKENPUSH", "SMARTCREDENTIALPUSH", "FACE")


class Push(Method):
    guessable = False
    polled = True

    def __init__(self, name: str) -> None:
        self.name = name
        self._face = name == "FACE"
        self.kinds = (POSSESSION, INHERENCE) if self._face else (POSSESSION,)

    def challenge(
        self, service: Service, claimant: Claimant, challenge_id: str, options: Options
    ) -> IssuedChallenge:
        shown: dict[str, object] = {"faceChallenge": {"device": "MOBILE"}} if self._face else {}
        expected = ""
        if options.number_matching or claimant.client.signin.require_number_matching:
            number = str(10 + secrets.randbelow(90))
            shown["pushMutualChallenge"] = number
            expected = secret.keyed(service, "number", challenge_id, number)

        phones = [each.id for each in claimant.factors.of(self.name)]
        notice = {
            "request": challenge_id,
            "method": self.name,
            "user_id": claimant.subject,
            "factor_ids": phones,
            "message_identifier": options.message_identifier,
        }
        reachable = phones and claimant.user and not claimant.user.disabled
        message = Message(
            PUSH,
            claimant.subject if reachable else None,
            values=notice,
            before=lambda: _queue(service, claimant.subject, challenge_id),
        )
        return IssuedChallenge(expected=expected, shown=shown, message=message)

    def verify(
        self, service: Service, claimant: Claimant, challenge: Challenge, answer: Answer
    ) -> Proved:
        if challenge.approved_with not in [each.id for each in claimant.factors.of(self.name)]:
            raise WrongAnswer(reason="the phone that approved has been removed")
        amr = ("swk", "face") if self._face else ("swk",)
        return Proved(self.kinds, amr, claimant.factors, challenge.approved_with)

    def enrol(self, service: Service, claimant: Claimant, submitted: EnrolmentRequest) -> Enrolled:
        try:
            key = jose.public_key(submitted.public_key)
        except ValueError as fault:
            raise InvalidRequest(f"public_key must be a public JWK, but is {fault}.") from None
        if self._face and not submitted.biometric:
            raise InvalidRequest(
                "biometric must be true: FACE is for a key that biometrics unlock."
            )
        thumbprint = jose.thumbprint(submitted.public_key)
        if any(
            each.id == thumbprint and each.method != self.name for each in claimant.factors.held
        ):
            raise InvalidRequest("public_key is enrolled for another method; make a new key.")
        members = (
            ("kty", "n", "e") if jose.algorithm_for(key) == "RS256" else ("kty", "crv", "x", "y")
        )
        return Enrolled(
            Factor(
                method=self.name,
                id=thumbprint,
                created_at=service.clock.now(),
                name=submitted.name,
                material=strict_json.compact(
                    {each: submitted.public_key[each] for each in members}
                ),
            )
        )


def _queue(service: Service, user_id: str, challenge_id: str) -> None:
    digest = digests.sha256(user_id)

    def step() -> None:
        index = service.store.get(PendingPushes.at(digest))
        index = index or PendingPushes(digest=digest, expires_at=0)
        challenges = (*index.challenges, challenge_id)[-limits.PENDING_PUSHES :]
        expires_at = service.clock.now() + CHALLENGE_LIFETIME
        service.store.save(replace(index, challenges=challenges, expires_at=expires_at))

    service.store.retrying(step)
