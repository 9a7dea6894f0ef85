"""The end of a sign-in: judging what was proved, and recording it in the request."""

from dataclasses import replace

from mintgate.common import digests, telemetry
from mintgate.identity.edit import Edit
from mintgate.records.factors import EMAIL
from mintgate.records.sessions import SignIn
from mintgate.records.signin import AuthRequest, Challenge, Outcome
from mintgate.service import Service
from mintgate.signin import claimant, rules
from mintgate.signin.flow import requests, session_jwt
from mintgate.signin.flow.steps import Progress
from mintgate.signin.methods.method import Proved
from mintgate.signin.policy import known_networks, strength
from mintgate.signin.policy.assurance import POSSESSION
from mintgate.signin.refusals import MethodNotAllowed
from mintgate.store import Change, Erase, Remove, Save


def complete(
    request: AuthRequest, edit: Edit, sign_in: SignIn, source_ip: str, challenge: Challenge | None
) -> Progress:
    """Commit the sign-in together with what it changed in the account, and use up its challenge."""
    service, user = edit.service, edit.user
    # Signed before anything is spent, so that an outage of KMS costs the user nothing.
    token, expires_at = session_jwt.issue(service, request, user, sign_in)
    spent: list[Change] = [Remove(challenge)] if challenge else []
    step_digests: tuple[str, ...] = ()
    if challenge and challenge.after_password:
        spent.append(Erase(Challenge.at(challenge.after_password)))
        step_digests = (challenge.after_password, challenge.digest)
    outcome = Outcome(
        user_id=user.id,
        epoch=user.epoch,
        sign_in=sign_in,
        jwt_digest=digests.sha256(token),
        step_digests=step_digests,
    )
    edit.factors = known_networks.adding(service, edit.factors, source_ip)
    edit.commit(Save(replace(request, outcome=outcome, expires_at=expires_at)), *spent)
    telemetry.audit("signed_in", amr=sign_in.amr, source_ip=source_ip)
    return Progress(token=token, expires_at=expires_at, completed=True)


def complete_after_sign_up(
    service: Service, reference: requests.Reference, user_id: str
) -> Progress:
    """The user has just given an emailed code and any password, so they need not again."""
    request, client = requests.unfinished(service, reference)
    # With any other epoch, the password or the email has been replaced since.
    found = claimant.read(service, client, reference.source_ip, "", user_id, epoch=0)
    ways = strength.ways(service, client.signin, found.user, found.factors)
    if found.user is None or not any(way.credential == EMAIL for way in ways):
        raise MethodNotAllowed
    sign_in, factors = rules.judge(
        service,
        found,
        "OTP",
        Proved((POSSESSION,), ("otp",), found.factors, EMAIL),
        after_password=found.factors.one("PASSWORD") is not None,
        acr_values=request.acr_values,
    )
    edit = Edit.of_unchanged(service, found.user, found.factors)
    edit.factors = factors
    return complete(request, edit, sign_in, reference.source_ip, None)
