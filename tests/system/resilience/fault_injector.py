"""Plays each request of a journey many times from one moment, with one call failing each time.

Every try is on cold instances, so a retry never has the memory of the request that failed.
"""

import hashlib
import json
from collections import Counter
from contextlib import nullcontext

from harness.signin_app import b64
from mintgate.minting.registration import LEASE_SECONDS
from system.resilience.outgoing_calls import (
    AFTER,
    ATTEMPT,
    BEFORE,
    BROKEN,
    HTTP,
    OUTAGE,
    Fault,
    OutgoingCalls,
)

RETRYABLE = {"temporarily_unavailable": 503, "vendor_error": 502, "hook_error": 502}

# These expire, and nothing is lost if a failed request leaves one over.
LEFTOVERS = ("request", "challenge", "errand", "guesses", "messages", "pushes", "proof")

# The exceptions. All but Rezolve's need the table to take a write, lose every reply, and then stay
# unreachable for the rest of the request.

# What could be used once has been, so the retry is refused. The change is made, and made once.
SPENT = {
    "POST /api/v1/authenticate/{method}": (401, "invalid_token"),
    "POST /api/web/v1/authentication/users/authenticate/{method}/complete": (401, "invalid_token"),
    "POST /token jwt_idaas": (400, "invalid_grant"),
    "POST /token authorization_code": (400, "invalid_grant"),
    # The account now has two factors, so changing it again needs both.
    "POST /v1/me/factors/{method}": (401, "insufficient_user_authentication"),
    "POST /v1/push/answer": (404, "not_found"),
    "POST /v1/signin/link": (404, None),
    "DELETE /v1/me/factors/{method}": (404, "not_found"),
    "DELETE /v1/me/factors/{method}/{id}": (404, "not_found"),
}
# The retry begins another session. Nobody was given the first one's tokens, and it idles out.
SECOND_SESSION = (
    "POST /token urn:ietf:params:oauth:grant-type:token-exchange",
    "POST /v2/credentials/login",
)
# The backend's retry cannot be told from a second request, so it signs the user out again.
SECOND_SIGN_OUT = "POST /admin/v1/users/{user}/signout"


class FaultInjector:
    """While it is entered, it stands in for `world.request`. `choose` picks among a call's faults.

    The journey goes on from a retry's reply, so it also shows that what a retry gives is good.
    """

    def __init__(self, rewindable, monkeypatch, choose):
        self.rewindable, self.world, self.monkeypatch = rewindable, rewindable.world, monkeypatch
        self.routes, self.tally, self.slowest, self.broken = set(), Counter(), 0, []
        self._choose, self._outgoing = choose, OutgoingCalls(rewindable.world, monkeypatch)

    def __enter__(self):
        self.world.request = self._explore

    def __exit__(self, *_):
        del self.world.request

    def only_if(self, wanted):
        return self if wanted else nullcontext()

    def _explore(self, method, path, *, headers=(), **options):
        def send(fault=None):
            """`headers` may be a function, for a DPoP proof that each try needs afresh."""
            app, began = self.rewindable.instance(), self.world.clock.time()
            sent = headers() if callable(headers) else headers
            with self._outgoing.listening(fault):
                reply = app.request(method, path, headers=sent, **options)
            took, self._route = self.world.clock.time() - began, app.route
            self.slowest = max(self.slowest, took)
            assert took < app.time_limit, f"it took {took} s"
            return reply

        rewind, self._untouched = self.rewindable.mark(), self.rewindable.contents()
        self._retried_untouched = False
        reply = usual = send()
        calls, record_counts, go_on = (
            self._outgoing.calls,
            self.rewindable.record_counts(),
            self.rewindable.mark(),
        )
        route = f"{self._route} {(options.get('form') or {}).get('grant_type', '')}".strip()
        self.routes.add(self._route)
        self.tally.update(requests=1, calls=len(calls))
        for position, call in enumerate(calls):
            for fault in self._choose([Fault(position, call, *each) for each in call.failures()]):
                rewind()
                self.tally["faults"] += 1
                try:
                    retried = self._survive(route, send, fault, usual, record_counts)
                except AssertionError as error:
                    self.broken.append(f"{route}, {fault}: {error}")
                else:
                    if retried and fault.kind == AFTER:
                        reply, go_on = retried, self.rewindable.mark()
        go_on()
        return reply

    def _survive(self, route, send, fault, usual, record_counts):
        """Gives the reply that the app ends with, unless this is one of the exceptions."""
        reply = send(fault)
        reached_rezolve = any(each.operation.startswith("POST") for each in self._outgoing.calls)
        table_down = fault.extent == OUTAGE and fault.call.service == "dynamodb"
        unseen_write = table_down and fault.kind == AFTER
        if _shape(reply) == _shape(usual):
            self.tally["unnoticed"] += 1
        else:
            assert fault.extent != ATTEMPT, f"one failed attempt reached the app: {reply}"
            self.world.clock.advance(_pause_asked_by(reply))
            if self.rewindable.contents() == self._untouched:
                if self._retried_untouched:  # it would be the very same retry
                    return None
                self._retried_untouched = True
            reply = send()
            if table_down and self.rewindable.stored("attempt") and _shape(reply) != _shape(usual):
                _pause_asked_by(reply)  # the failed request could not give up its lease
                self.world.clock.advance(LEASE_SECONDS)
                reply = send()

        found = self.rewindable.record_counts()
        changed = {
            kind: found[kind] - record_counts[kind]
            for kind in {*found, *record_counts} - {*LEFTOVERS}
        }
        changed = {kind: by for kind, by in changed.items() if by}
        if _shape(reply) != _shape(usual):
            assert unseen_write, f"the retry got {reply}"
            assert (reply.status, _error(reply)) == SPENT.get(route), f"the retry got {reply}"
            if route == "POST /token authorization_code":  # a code's second use ends its session
                assert changed.pop("session") == -1
            assert not changed, f"refused as done, but the records differ by {changed}"
            self.tally["spent"] += 1
            return None

        self._check_what_was_given(reply)
        if not changed:
            return reply
        if "attempt" in changed:
            in_doubt = fault.call.service == HTTP and fault.kind in (BROKEN, BEFORE, AFTER)
            assert in_doubt or table_down, "a registration was left in doubt"
            orphans = reached_rezolve and (fault.kind == AFTER or table_down)
            assert changed == {"attempt": 1} | ({"Rezolve entity": 1} if orphans else {}), changed
            self.tally["possible orphan"] += 1
        elif unseen_write and route == SECOND_SIGN_OUT:
            assert changed == {"sign-out": 1}, changed
        else:
            assert unseen_write, f"the records differ by {changed}"
            assert route in SECOND_SESSION, f"the records differ by {changed}"
            assert changed in ({"session": 1}, {"session": 1, "handle": 1}), changed
            self.tally["second session"] += 1
        return None

    def _check_what_was_given(self, reply):
        stored, body = self.rewindable.stored, _body(reply)
        if "refresh_token" in body:
            digest = b64(hashlib.sha256(body["refresh_token"].encode()).digest())
            live = [each["refresh"]["current"] for each in stored("session") if each["refresh"]]
            assert digest in live, "the refresh token is no session's current one"
        for given in (body, *body.get("tokens", {}).values()):
            if "uupid" in given:
                assert int(given["uupid"]) in [each["uupid"] for each in stored("device")]
            if entity_id := given.get("entity_id") or given.get("sdkEntity"):
                assert entity_id in self.rewindable.entity_ids()
                assert entity_id in self.world.rezolve.entities


def _body(reply):
    return json.loads(reply.body) if "json" in reply.headers.get("content-type", "") else {}


def _error(reply):
    return _body(reply).get("error") or _body(reply).get("errorCode")


def _shape(reply):
    """A reply without its tokens and times."""
    body = _body(reply)
    verdicts = [body.get(name) for name in ("active", "status", "authenticationCompleted")]
    entries = {name: sorted(entry) for name, entry in body.get("tokens", {}).items()}
    return reply.status, sorted(body), verdicts, entries


def _pause_asked_by(reply):
    """Fails unless the reply says to try again."""
    if reply.status == 200:  # a renewal or logout, with a vendor's failure as an entry
        errors = {each.get("error") for each in _body(reply).get("tokens", {}).values()} - {None}
        assert errors, f"not the usual reply: {reply}"
        assert errors <= set(RETRYABLE), f"not retryable: {reply}"
        return 2
    if not _body(reply):  # a page, which a person reads
        assert reply.status == 503, f"not retryable: {reply}"
        return 2
    assert RETRYABLE.get(_error(reply)) == reply.status, f"not retryable: {reply}"
    return int(reply.headers["retry-after"]) if reply.status == 503 else 2
