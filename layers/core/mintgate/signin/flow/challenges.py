"""Listing the methods that a name can use, and issuing a challenge."""

from dataclasses import replace

from mintgate.common import digests
from mintgate.common.errors import InvalidRequest
from mintgate.config.signin import TWO_STEPS
from mintgate.records.factors import Factors
from mintgate.records.signin import AuthRequest, Challenge
from mintgate.service import Service
from mintgate.signin import claimant, rules
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery import messages
from mintgate.signin.flow import requests, steps
from mintgate.signin.flow.steps import Progress, Step
from mintgate.signin.methods import approvals
from mintgate.signin.methods.method import Options
from mintgate.signin.methods.registry import METHODS
from mintgate.signin.refusals import InvalidChallenge, MethodNotAllowed


def listing(service: Service, reference: requests.Reference, name: str) -> rules.Listing:
    request, client = requests.unfinished(service, reference)
    found = claimant.named(service, client, reference.source_ip, name)
    if request.password_given_by == found.subject:
        found = replace(found, recognised=True)
    return rules.listing(service, found, request.acr_values)


def issue(service: Service, step: Step, options: Options) -> Progress:
    if step.route == TWO_STEPS and step.second_factor:
        return _second(service, step, step.second_factor, options)

    request, client = requests.unfinished(service, step.reference)
    rules.check_first(client, step.route, request.acr_values)
    source_ip = step.reference.source_ip
    if step.name:
        found = claimant.named(service, client, source_ip, step.name)
    elif step.route == "PASSKEY":
        nothing = Factors(user_id="")
        found = Claimant(client=client, source_ip=source_ip, name="", user=None, factors=nothing)
    else:
        raise InvalidRequest("userId is required.")
    method = "PASSWORD" if step.route == TWO_STEPS else step.route
    return _issue(service, step, request, found, method, options)


def _second(service: Service, step: Step, method: str, options: Options) -> Progress:
    state = steps.resume(service, step)
    earlier = state.challenge
    if earlier.after_password is None or earlier.status == approvals.CANCELLED:
        raise InvalidChallenge(reason="authToken is not one that a right password earned")
    if method not in (usable := rules.second_factors(service, state.claimant)):
        raise MethodNotAllowed(f"The second factor must be one of: {', '.join(usable) or 'none'}.")
    return _issue(
        service, step, state.request, state.claimant, method, options, earlier.after_password
    )


def _issue(
    service: Service,
    step: Step,
    request: AuthRequest,
    found: Claimant,
    method: str,
    options: Options,
    after_password: str | None = None,
) -> Progress:
    token = steps.new_token(found.subject if after_password else None)
    digest, expires_at = digests.sha256(token), steps.expiry(service, request)
    issued = METHODS[method].challenge(service, found, digest, options)
    challenge = Challenge(
        digest=digest,
        expires_at=expires_at,
        request=request.digest,
        route=step.route,
        method=method,
        name=found.name or None,
        user_id=found.user.id if found.user else None,
        epoch=found.user.epoch if found.user else 0,
        after_password=after_password,
        expected=issued.expected,
        description=approvals.describe(service, found, options) if METHODS[method].polled else "",
    )
    locales, lifetime = step.reference.locales_in(request), expires_at - service.clock.now()
    with messages.sending(service, found, issued.message, locales, lifetime):
        service.store.save(challenge)
    return Progress(token=token, expires_at=expires_at, shown=issued.shown)
