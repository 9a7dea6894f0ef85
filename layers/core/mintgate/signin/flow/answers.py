"""Answering, polling and cancelling a challenge."""

from dataclasses import replace

from mintgate.common import digests, limits, telemetry
from mintgate.common.errors import UserDisabled
from mintgate.config.signin import TWO_STEPS
from mintgate.identity.edit import Edit
from mintgate.records.factors import EMAIL
from mintgate.records.signin import Challenge
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin import rules
from mintgate.signin.delivery import messages
from mintgate.signin.flow import completion, requests, steps
from mintgate.signin.flow.steps import Progress, SignInState, Step
from mintgate.signin.methods import approvals
from mintgate.signin.methods.method import Answer, Method, Proved
from mintgate.signin.methods.registry import METHODS
from mintgate.signin.policy import lockout, risk, strength, unverified_email
from mintgate.signin.refusals import InvalidChallenge, MethodNotAllowed, WrongAnswer
from mintgate.signin.wording import Locales
from mintgate.store import Change, Remove, Save


def answer(service: Service, step: Step, given: Answer) -> Progress:
    challenge = steps.challenge_of(service, step)
    if challenge.status == approvals.REPORTED:  # its request is gone, but the app must hear why
        return _unfinished(step, challenge)
    requests.unfinished(service, step.reference, challenge.request)
    method = _method(challenge, step)
    if method.polled and challenge.status != approvals.APPROVED:
        return _unfinished(step, challenge)
    subject = challenge.user_id or challenge.name or ""
    service.token_limit.check(subject)
    proved = ["PASSWORD"] if challenge.after_password else []

    def one_more_try() -> list[Change]:
        current = steps.challenge_of(service, step)
        if current.tries >= limits.TRIES_PER_TOKEN:
            raise InvalidChallenge(reason="too many tries at one challenge")
        return [Save(replace(current, tries=current.tries + 1))]

    def dummy_check() -> None:
        method.verify(
            service, _answerable(service, step, given).claimant.as_nobody(), challenge, given
        )

    if method.guessable:
        proved.append(guessed := method.guessed(challenge))
        counting = lockout.counting_attempt(
            service,
            subject,
            guessed,
            source_ip=step.reference.source_ip,
            also=one_more_try,
            dummy_check=dummy_check,
            exempt=method.passes_lockout(given),
        )
        with counting as guess:
            progress = service.store.retrying(lambda: _check(service, step, given, guess))
    # A signature or a recovery code cannot be guessed, so a lockout does not apply to it.
    else:
        progress = service.store.retrying(lambda: _check(service, step, given, None))
    if progress.completed and proved:
        lockout.reset_failures(service, subject, proved)
    return progress


def cancel(service: Service, step: Step) -> Progress:
    def attempt() -> Progress:
        challenge = steps.challenge_of(service, step)
        requests.unfinished(service, step.reference, challenge.request)
        return _unfinished(step, service.store.save(replace(challenge, status=approvals.CANCELLED)))

    return service.store.retrying(attempt)


def _method(challenge: Challenge, step: Step) -> Method:
    if challenge.method is None:
        raise InvalidChallenge("Ask for the second factor's challenge, and answer with its token.")
    if challenge.after_password and step.second_factor not in (None, challenge.method):
        raise InvalidChallenge(reason="the token is for another second factor")
    return METHODS[challenge.method]


def _unfinished(step: Step, challenge: Challenge) -> Progress:
    shown: dict[str, object] = {"status": challenge.status}
    return Progress(token=step.token or "", expires_at=challenge.expires_at, shown=shown)


def _answerable(service: Service, step: Step, given: Answer) -> SignInState:
    state = steps.resume(service, step, given.assertion.user_id if given.assertion else None)
    challenge, claimant = state.challenge, state.claimant
    method = _method(challenge, step)
    if challenge.status != (approvals.APPROVED if method.polled else approvals.WAITING):
        raise InvalidChallenge(reason="the challenge was cancelled")
    # Again, because the rules or the user's factors may have changed since the challenge.
    rules.check_first(claimant.client, challenge.route, state.request.acr_values)
    if challenge.after_password and method.name not in rules.second_factors(service, claimant):
        raise MethodNotAllowed("That is no longer one of this user's second factors.")

    telemetry.identify(client_id=claimant.client.id, method=method.name)
    if claimant.user:
        telemetry.identify(user_id=claimant.user.id)
    return state


def _check(service: Service, step: Step, given: Answer, guess: str | None) -> Progress:
    state = _answerable(service, step, given)
    challenge, claimant = state.challenge, state.claimant
    method = _method(challenge, step)
    proved = method.verify(service, claimant, challenge, given)
    if claimant.user is None:
        raise WrongAnswer(reason="no such user")
    if challenge.route == TWO_STEPS and not challenge.after_password:
        return _halfway(service, state, claimant.user, proved, guess)
    locales = step.reference.locales_in(state.request)
    progress = _finish(service, state, claimant.user, method, proved, guess, locales)
    return replace(progress, shown={"status": approvals.APPROVED}) if method.polled else progress


def _halfway(
    service: Service, state: SignInState, user: User, proved: Proved, guess: str | None
) -> Progress:
    if user.disabled:
        raise UserDisabled
    token = steps.new_token(user.id)
    digest = digests.sha256(token)
    earned = replace(
        state.challenge,
        revision=None,
        digest=digest,
        expires_at=steps.expiry(service, state.request),
        method=None,
        after_password=digest,
        tries=0,
    )
    rehashed = [Save(proved.factors)] if proved.factors != state.claimant.factors else []
    two_needed = risk.needs_second_factor(service, state.claimant, guess)
    request = replace(state.request, password_given_by=user.id)
    service.store.save(earned, Remove(state.challenge), Save(request), *rehashed)
    usable = rules.second_factors(
        service, state.claimant, request.acr_values, two_needed=two_needed
    )
    return Progress(
        token=token, expires_at=earned.expires_at, shown={"availableSecondFactor": usable}
    )


def _finish(
    service: Service,
    state: SignInState,
    user: User,
    method: Method,
    proved: Proved,
    guess: str | None,
    locales: Locales,
) -> Progress:
    request, challenge, claimant = state.request, state.challenge, state.claimant
    after_password = challenge.after_password is not None
    sign_in, factors = rules.judge(
        service,
        claimant,
        method.name,
        proved,
        after_password=after_password,
        acr_values=request.acr_values,
        own_guess=guess,
    )
    edit = Edit.of_unchanged(service, user, claimant.factors)
    edit.factors = factors
    if proved.credential == EMAIL and method.name in strength.SENT:
        unverified_email.accept_proof(edit, after_password=after_password)
    progress = completion.complete(request, edit, sign_in, claimant.source_ip, challenge)
    if method.notice:
        messages.notify(service, user, locales, method.notice)
    if factors.one("PASSWORD") and not edit.factors.one("PASSWORD"):
        messages.notify(service, edit.user, locales, "notice_method_removed", method="PASSWORD")
    return progress
