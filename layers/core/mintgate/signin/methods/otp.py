"""OTP: a code by email or SMS. Anyone with a verified contact has it, without enrolling."""

from collections.abc import Mapping
from typing import Any

from mintgate.common.errors import InvalidRequest, MissingAttribute
from mintgate.identity import accounts
from mintgate.records.factors import EMAIL, SMS, Factor
from mintgate.records.signin import Challenge
from mintgate.service import Service
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery import codes
from mintgate.signin.methods.method import (
    Answer,
    Enrolled,
    EnrolmentRequest,
    IssuedChallenge,
    Method,
    Options,
    Proved,
    Unconfirmed,
    required,
)
from mintgate.signin.policy import channels, lockout, strength
from mintgate.signin.refusals import MethodNotAllowed


class Otp(Method):
    name = "OTP"

    def challenge(
        self, service: Service, claimant: Claimant, challenge_id: str, options: Options
    ) -> IssuedChallenge:
        reachable = self._channels(service, claimant)
        # Before the password, the default channel must not reveal which contacts the user has.
        channel = options.delivery or (
            next(iter(reachable), EMAIL) if claimant.recognised else EMAIL
        )
        _check_offered(service, "otpDeliveryType", channel)
        if claimant.recognised and channel not in reachable:
            raise MethodNotAllowed(f"{channel} is not one of this user's second factors.")
        long = channel == EMAIL and lockout.is_locked_out(service, claimant)
        code, message = codes.issue(
            service, challenge_id, channel, reachable.get(channel), "purpose_sign_in", long=long
        )
        return IssuedChallenge(
            expected=f"{channel} {code}", shown={"otpdeliveryType": channel}, message=message
        )

    def guessed(self, challenge: Challenge) -> str:
        """Count by channel, so that access to the mailbox cannot reset failed SMS attempts."""
        return f"{self.name} {challenge.expected.split()[0]}"

    def passes_lockout(self, answer: Answer) -> bool:
        return codes.is_long(answer.response or "")

    def verify(
        self, service: Service, claimant: Claimant, challenge: Challenge, answer: Answer
    ) -> Proved:
        channel, code = challenge.expected.split()
        to = self._channels(service, claimant).get(channel)
        codes.check(service, challenge.digest, to, code, answer.text)
        amr = ("otp", "sms") if channel == SMS else ("otp",)
        return Proved(self.kinds, amr, claimant.factors, channel)

    def enrol(
        self, service: Service, claimant: Claimant, submitted: EnrolmentRequest
    ) -> Unconfirmed | Enrolled:
        """With a `delivery`, this makes that channel a second factor that every sign-in needs."""
        if submitted.delivery is None or claimant.user is None:
            return Enrolled(None)
        _check_offered(service, "delivery", submitted.delivery)
        if submitted.delivery == SMS:
            to = accounts.checked_phone(required("phone", submitted.phone or claimant.user.phone))
            if not channels.takes_sms(service, to):
                raise InvalidRequest("phone is in a country that this service sends no SMS to.")
        elif not (to := claimant.user.verified_email or ""):
            raise MissingAttribute("This user has no verified email.")
        code, message = codes.issue(
            service, claimant.subject, submitted.delivery, to, "purpose_enrol"
        )
        notes = {"channel": submitted.delivery, "to": to, "code": code}
        return Unconfirmed(notes=notes, message=message)

    def confirm(
        self,
        service: Service,
        claimant: Claimant,
        notes: Mapping[str, Any],
        submitted: EnrolmentRequest,
    ) -> Enrolled:
        codes.check(
            service, claimant.subject, notes["to"], notes["code"], required("code", submitted.code)
        )
        factor = Factor(method=self.name, id=notes["channel"], created_at=service.clock.now())
        return Enrolled(factor, phone=notes["to"] if notes["channel"] == SMS else None)

    def _channels(self, service: Service, claimant: Claimant) -> dict[str, str]:
        user, factors = claimant.user, claimant.factors
        found = channels.of(service, user, factors, self.name)
        if not claimant.recognised:
            return found
        steps = strength.second_steps(service, claimant.client.signin, user, factors)
        return {way.credential: found[way.credential] for way in steps if way.method == self.name}


def _check_offered(service: Service, field: str, channel: str) -> None:
    offered = (EMAIL, SMS) if service.config.signin.sms_countries else (EMAIL,)
    if channel not in offered:
        raise InvalidRequest(f"{field} must be {' or '.join(offered)}.")
