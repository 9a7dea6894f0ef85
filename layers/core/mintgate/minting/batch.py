"""Several vendor tokens in one request. If one fails, the others are still issued."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from mintgate.common import background, deadline, telemetry
from mintgate.common.errors import InvalidToken, MintgateError, UserDisabled
from mintgate.identity import devices
from mintgate.identity.caller import Caller, reread
from mintgate.integrations.values import Values
from mintgate.minting import subjects, vendor_tokens
from mintgate.minting.vendor_tokens import Draft, Pending, TokenRequest, VendorToken
from mintgate.records.rings import MAIN, RingKey
from mintgate.service import Service

Wanted = Mapping[str, Values]
"""Each integration's name, with the values that the app sent for it."""
Outcomes = dict[str, VendorToken | MintgateError]

# Slow vendors must leave time for one more call, such as the rotation of a refresh token.
_VENDOR_SECONDS = deadline.REQUEST_SECONDS - deadline.CALL_SECONDS


def mint(
    service: Service, caller: Caller, wanted: Wanted, device: devices.DeviceReport | None
) -> Outcomes:
    batch = Batch(service)
    if token_requests := batch.accept(caller, wanted):
        batch.fetch_keys(caller, wanted)
        batch.begin(devices.attach(service, caller, device), token_requests)
    return batch.outcomes()


class Batch:
    """The steps of `vendor_tokens.mint`, each taken for all the tokens before the next.

    So hooks are asked and keys are fetched side by side, new subjects are stored in one commit,
    and the signatures share one wait for KMS.
    """

    def __init__(self, service: Service) -> None:
        self._service = service
        self._until = service.clock.time() + _VENDOR_SECONDS
        self._keys: dict[str, Future[RingKey | bytes]] = {}
        self._signing: dict[str, tuple[Draft, Future[str]]] = {}
        self._failures: dict[str, MintgateError] = {}

    def fetch_keys(self, caller: Caller, wanted: Wanted) -> None:
        """Begin to fetch each ring and secret of which this instance has no fresh copy."""
        service = self._service
        rings = {MAIN}  # which this thread fetches meanwhile, if it needs it
        for name in (each for each in wanted if each in caller.client.integrations):
            integration = service.config.integration(name)
            if ring := integration.ring:
                due = ring not in rings and not service.rings.is_fresh(ring)
                rings.add(ring)
            else:
                due = not service.secrets.is_fresh(integration)
            if due:
                with self._in_time():
                    fetch = partial(vendor_tokens.signing_key, service, integration)
                    self._keys[name] = background.begin(fetch)

    def accept(self, caller: Caller, wanted: Wanted) -> list[TokenRequest]:
        token_requests = []
        for name, sent in wanted.items():
            with self._failing_only(name):
                token_requests.append(vendor_tokens.accept(self._service, caller, name, sent))
        return token_requests

    def begin(self, caller: Caller, token_requests: list[TokenRequest]) -> Caller:
        """Return the caller as now stored, while the signatures are still being made."""
        asked = []
        for token_request in token_requests:
            with self._failing_only(token_request.integration.name), self._in_time():
                asked.append(vendor_tokens.ask(self._service, caller, token_request))
        # A vendor that must first register a new user comes last, so that no other waits for it.
        last = [each for each in asked if each.integration.registers_users]
        caller = self._sign(caller, [each for each in asked if each not in last])
        return self._sign(caller, last)

    def outcomes(self) -> Outcomes:
        wait(self._keys.values())  # even for a refused token, or Lambda would freeze it midway
        tokens: Outcomes = {}
        for name, (draft, signature) in self._signing.items():
            with self._failing_only(name):
                tokens[name] = draft.issue(signature.result(), self._service.clock.now())
        for name, failure in self._failures.items():
            # An unknown name came from the request, so it is not logged.
            known = name in self._service.config.integrations
            telemetry.refused(failure, integration=name if known else None)
        return tokens | self._failures

    def _sign(self, caller: Caller, asked: list[Pending]) -> Caller:
        service, approved = self._service, {}
        caller, agreed = self._hear_hooks(caller, asked)
        for pending, values in agreed.items():
            name = pending.integration.name
            with self._failing_only(name), self._in_time():
                caller, approved[name] = vendor_tokens.approve(
                    service, caller, pending, values, self._keys.get(name)
                )
            if pending.integration.registers_users and name not in approved:
                # The failure may have been in judging the caller after the wait for the vendor.
                caller = reread(service, caller)

        # If this commit fails, only the tokens that need a new subject fail.
        unbound = {n: a.integration for n, a in approved.items() if n not in caller.user.entities}
        with self._failing_only(*unbound), self._in_time():
            caller, refusals = subjects.bind_all(service, caller, unbound.values())
            self._failures |= refusals

        for name, approval in approved.items():
            if name not in self._failures:
                with self._failing_only(name):
                    draft = vendor_tokens.draft(service, caller, approval)
                    self._signing[name] = draft, draft.begin_signing(service.signer)
        return caller

    def _hear_hooks(
        self, caller: Caller, asked: list[Pending]
    ) -> tuple[Caller, dict[Pending, Values]]:
        """Wait for every hook, and then judge the caller again, for the sake of all the tokens."""
        agreed = {}
        for pending in asked:
            with self._failing_only(pending.integration.name), self._in_time():
                agreed[pending] = pending.answer()
        if any(pending.integration.hook for pending in asked):
            caller = reread(self._service, caller)
        return caller, agreed

    @contextmanager
    def _failing_only(self, *names: str) -> Iterator[None]:
        try:
            yield
        except (InvalidToken, UserDisabled):
            raise  # the session ended meanwhile
        except MintgateError as error:
            self._failures |= dict.fromkeys(names, error)

    def _in_time(self) -> AbstractContextManager[None]:
        clock = self._service.clock
        return deadline.within(clock, self._until - clock.time())
