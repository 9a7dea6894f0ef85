"""Apps, an operator and the clock act in any order, and each reply is compared with the model."""

import json
from collections import Counter
from itertools import cycle

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from joserfc import jwt
from joserfc.jwk import KeySet

from harness.cloud import OPERATOR, aws_error
from harness.signin_app import PASSWORD, Flow, Person, ok
from harness.steps import DAY, VENDORS, exchange, header_of, me, mint, refresh
from mintgate.administration import edits
from mintgate.identity import deletion
from mintgate.keys import lifecycle
from system.resilience import model
from system.resilience.model import Account, Credential, Session, VendorToken

UPSTREAM_USERS = ("alice", "bob")
SUBJECT_CLAIMS = {
    "ims": "sub",
    "rezolve": "partner_entity_id",
    "imiconnect": "userId",
    "bimip": "eid",
}
FORGED = {"sub": "E-boss", "subject": "E-boss", "exp": 2**31, "unsignedToken": "e30.e30"}

recent = st.integers(0, 3)
devices = st.sampled_from(["phone", "tablet"])
names = st.sampled_from([*UPSTREAM_USERS, "ann"])


class Mintgate(RuleBasedStateMachine):
    def __init__(self, rewindable, seen: Counter):
        super().__init__()
        self.world, self.seen = rewindable.world, seen
        self.instances = cycle(
            [rewindable.instance(), rewindable.instance(), rewindable.instance()]
        )
        self.accounts = {name: Account(name) for name in UPSTREAM_USERS}
        self.credentials, self.vendor_tokens, self.revoked_kids = [], [], set()
        self.owners, self.receipts, self.secrets = {}, {}, {PASSWORD}
        self.world.logs.clear()
        self.world.calls.clear()
        self._add_ann()

    @property
    def app(self):
        """Warm instances in turn, so whatever one has cached is soon out of date."""
        return next(self.instances)

    @property
    def now(self):
        return self.world.clock.now()

    @initialize()
    def begin_with_sessions(self):
        for name in UPSTREAM_USERS:
            self.sign_in_upstream(name, "E-1", f"{name}@example.com")
            self.exchange(0, "phone")
            self.mint(0, "bimip", "phone")

    # Signing in

    @rule(
        name=st.sampled_from(UPSTREAM_USERS),
        number=st.sampled_from(["E-1", "E-2"]),
        email=st.sampled_from(["ann@example.com", "alice@example.com", "unverified@example.com"]),
    )
    def sign_in_upstream(self, name, number, email):
        account, verified = self.accounts[name], not email.startswith("unverified")
        token = self.world.provider.token(
            name, employee_no=number, email=email, email_verified=verified
        )
        account.may_be["ims"].add(number)
        account.may_be["bimip"] |= {email} if verified else set()
        account.ever_unverified |= not verified
        self.credentials.append(
            Credential(
                account=account, token=token, signed_in_at=self.now, expires_at=self.now + 3600
            )
        )

    @rule(which=recent, device_id=st.none() | devices)
    def exchange(self, which, device_id):
        upstream = _pick([each for each in self.credentials if type(each) is Credential], which)
        faults = self._faults(upstream) | upstream.faults_on(device_id)
        reply = exchange(self.app, upstream.token, **{"device_id": device_id} if device_id else {})
        if self._expect("exchange", reply, faults and {(400, "invalid_request")}):
            session = self._begin(upstream.account, reply.json, "mobile", 7 * DAY)
            session.signed_in_at = upstream.signed_in_at
            if device_id:
                session.use_on(device_id)

    @rule(client=st.sampled_from(["mobile", "lax"]))
    def sign_in_in_the_app(self, client):
        """A second factor holds under every client."""
        account, faults = self.accounts["ann"], set()
        flow, reply = self.ann.prove(flow=self.ann.flow(client_id=client))
        if account.disabled:
            faults = {model.DISABLED}
        elif account.has_second_factor:
            self._expect("password alone", reply, {(403, "second_factor_required")})
            self.world.clock.advance(30)  # for the authenticator's next code
            flow, reply = self.ann.prove(second="TOKEN", flow=self.ann.flow(client_id=client))
        if self._expect("sign in", reply, faults):
            tokens = ok(flow.exchange())
            self._begin(account, tokens, client, 180 * DAY).upstream = False
            for other_kind in (flow.token, tokens["id_token"], tokens["refresh_token"]):
                self._expect("another kind of token", me(self.app, other_kind), {model.INVALID})

    @precondition(lambda self: not self.accounts["ann"].has_second_factor)
    @precondition(lambda self: not self.accounts["ann"].disabled)
    @rule()
    def enrol_a_second_factor(self):
        self.ann.enrol("TOKEN")
        self.accounts["ann"].has_second_factor = True
        self.secrets.add(self.ann.seed)

    @rule()
    def try_an_upstream_users_email_in_the_app(self):
        """That finds nobody, and nothing is signed for a stranger."""
        sent, since = len(self.world.outbox), len(self.world.calls)
        assert Flow(self.app, "alice@example.com").challenge("OTP").status in (200, 429)
        assert len(self.world.outbox) == sent
        assert "Sign" not in [call.operation for call in self.world.calls[since:]]

    # Using and renewing

    @rule(which=recent, integration=st.sampled_from(VENDORS), device_id=devices)
    def mint(self, which, integration, device_id):
        caller = _pick(self.credentials, which)
        account, faults = caller.account, self._faults(caller) | caller.faults_on(device_id)
        reply = mint(self.app, integration, caller.token, device_id=device_id, **FORGED)
        if faults:
            self._expect("mint", reply, faults)
            return
        device = caller.use_on(device_id)
        may_be = account.may_be[integration] or {account.id}
        if reply.status != 200 and integration not in account.subjects:
            owners = {self.owners.get((integration, each), account) for each in may_be}
            others = {each for each in owners - {account} if not _has_returned(each, account)}
            allowed = {
                (409, "subject_taken"): others,
                (409, "missing_attribute"): account.ever_unverified,
            }
            assert allowed.get(reply.refusal), reply
            self.seen[f"mint {reply.refusal[1]}"] += 1
            return
        self._expect("mint", reply, set())
        token = reply.json["token"]
        claims = self._verified(integration, token)
        subject = claims[SUBJECT_CLAIMS[integration]]
        assert subject in may_be, "the subject is not from the user's record"
        assert claims["exp"] <= self.now + 3600
        assert account.subjects.setdefault(integration, subject) == subject, "the subject changed"
        if _has_returned(self.owners.get((integration, subject), account), account):
            self.owners[integration, subject] = account
        self._belongs(integration, subject, account)
        if integration == "rezolve":
            assert list(self.world.rezolve.entities.values()).count(subject) == 1
            self._belongs("entity ID", claims["rezolve_entity_id"], account)
        if integration == "bimip":
            self._has_uupid(device, claims["uupid"])
        named = device if "device_id" in claims else None
        kid = header_of(token).get("kid")
        self.vendor_tokens.append(
            VendorToken(account, named, integration, token, kid, claims["exp"], account.sign_outs)
        )
        self._expect("another kind of token", me(self.app, token), {model.INVALID})

    @rule(name=names, number=st.sampled_from(["E-1", "E-2"]), device_id=devices)
    def open_the_app(self, name, number, device_id):
        """Single steps would seldom get this far before one of them ended the session."""
        self.wait(1)
        if name in UPSTREAM_USERS:
            self.sign_in_upstream(name, number, f"{name}@example.com")
            self.exchange(0, None)
            self.a_credential_works_exactly_while_it_should()  # which learns a new user's ID
        else:
            self.sign_in_in_the_app("mobile")
        for integration in VENDORS:
            self.mint(0, integration, device_id)

    @rule(which=recent, age=st.integers(0, 2), first_wait=st.sampled_from([0, 61]))
    def refresh(self, which, age, first_wait):
        self.world.clock.advance(first_wait)
        session = _pick(self._sessions(), which)
        position = max(len(session.refresh_tokens) - 1 - age, 0)
        refused = session.has_ended(self.now) or session.account.disabled
        if not refused and session.is_theft(position, self.now):
            refused = session.ended = True
            self.seen["theft"] += 1
        presented = {"refresh_token": session.refresh_tokens[position]}
        reply = refresh(self.app, presented, client_id=session.client)
        if not self._expect("refresh", reply, {(400, "invalid_grant")} if refused else set()):
            return
        successor, rotated = reply.json["refresh_token"], position == len(session.spent_at)
        if rotated:
            assert successor not in session.refresh_tokens
            session.refresh_tokens.append(successor)
            session.spent_at.append(self.now)
            self.secrets.add(successor.split(".")[3])
        assert successor == session.refresh_tokens[position + 1]
        if rotated or self.now - session.renewed_at > model.RETRY_WINDOW:
            session.renewed_at = self.now
        session.token = reply.json["access_token"]
        session.kid = header_of(session.token)["kid"]
        session.expires_at = min(self.now + model.TOKEN_LIFETIME, session.ends_at)

    @rule(which=recent)
    def refresh_twice(self, which):
        """Which makes the tokens whose reuse is theft."""
        self.refresh(which, 0, 0)
        self.refresh(which, 0, 0)

    @rule(which=recent)
    def ask_during_an_outage(self, which):
        """That is never the credential's fault."""
        session = _pick(self._sessions(), which)
        recover = self.world.intercept(lambda *_: aws_error("AccessDeniedException"))
        presented = {"refresh_token": session.refresh_tokens[-1]}
        replies = [refresh(self.app, presented, client_id=session.client)]
        if not self._faults(session):
            replies.append(mint(self.app, "ims", session.token))
        recover()
        for reply in replies:
            self._expect("outage", reply, {(503, "temporarily_unavailable")})

    # Ending

    @rule(which=recent, everywhere=st.booleans())
    def log_out(self, which, everywhere):
        caller = _pick(self.credentials, which)
        faults, request = self._faults(caller), (caller.token, everywhere)
        reply = self.app.post("/v1/logout", token=caller.token, json={"everywhere": everywhere})
        faults -= {model.DISABLED}
        if isinstance(caller, Session) and not everywhere:  # even an expired token ends its own
            faults = faults if model.INVALID in faults else set()
        if faults and self.now < self.receipts.get(request, 0):
            self._expect("repeated logout", reply, set())  # which must end nothing
        elif self._expect("logout", reply, faults) and (everywhere or isinstance(caller, Session)):
            self.receipts[request] = self.now + model.RECEIPT_LIFETIME
            for session in self._sessions(caller.account):
                session.ended |= everywhere or session is caller
            if everywhere:
                caller.account.signed_out_at = self.now
                caller.account.sign_outs += 1

    @rule(which=recent, position=st.integers(0, 1))
    def remove_a_device(self, which, position):
        caller = _pick(self.credentials, which)
        account, reply = caller.account, self.app.get("/v1/me/devices", token=caller.token)
        if not self._expect("list devices", reply, self._faults(caller)):
            return
        listed = {each["device_id"]: each["uupid"] for each in reply.json["devices"]}
        assert set(listed) == set(account.devices)
        for device_id, uupid in listed.items():
            self._has_uupid(account.devices[device_id], uupid)
        if listed:
            device_id = _pick(list(listed), position)
            reply = self.app.delete(f"/v1/me/devices/{listed[device_id]}", token=caller.token)
            self._expect("remove device", reply, set())
            account.devices.pop(device_id).removed = True
            account.removed_at[device_id] = self.now
            for session in self._sessions(account):
                session.ended |= session.device_id == device_id

    # The operator, and time

    @rule(name=names)
    def disable_or_enable(self, name):
        if (account := self.accounts[name]).id:
            account.disabled = not account.disabled
            edits.set_disabled(self.world.service, account.id, account.disabled)

    @rule(name=names)
    def delete(self, name):
        if (account := self.accounts[name]).id:
            deletion.delete_user(self.world.service, account.id)
            account.deleted = True
            self.accounts[name] = Account(name, signed_out_at=self.now)
            if name == "ann":
                self._add_ann()

    @rule(revoking=st.booleans())
    def rotate_the_main_key(self, revoking):
        service = self.world.service
        old, new = service.rings.read("main").active, lifecycle.prepare(service, "main")
        self.world.clock.advance(lifecycle.SHORTEST_NOTICE_SECONDS)
        lifecycle.activate(service, "main", new.kid)
        if revoking:
            lifecycle.revoke(service, old.kid)
            self.revoked_kids.add(old.kid)
            self.world.clock.advance(60)  # in which every instance must have dropped it

    @rule(seconds=st.sampled_from([1, 2, 59, 61, 601, 3600, 7 * DAY, 30 * DAY]))
    def wait(self, seconds):
        self.world.clock.advance(seconds)

    # After every step

    @invariant()
    def a_credential_works_exactly_while_it_should(self):
        for caller in self.credentials[-3:]:
            reply, account = me(self.app, caller.token), caller.account
            if self._expect("me", reply, self._faults(caller)):
                account.id = account.id or reply.json["id"]
                assert reply.json["id"] == account.id
                self._belongs("user", account.id, account)  # never merged, whatever the email

    @invariant()
    def a_vendor_token_verifies_exactly_while_it_should(self):
        for each in self.vendor_tokens[-2:]:
            bad = (
                each.account.disabled
                or each.account.deleted
                or each.account.sign_outs > each.sign_outs_before
                or (each.device and each.device.removed)
                or each.kid in self.revoked_kids
                or self.now >= each.expires_at
            )
            verdict = self.app.post(f"/v1/verify/{each.integration}", json={"token": each.token})
            assert ok(verdict)["active"] == (not bad), verdict
            self.seen[f"verify {verdict.json.get('reason', 'active')}"] += 1

    @invariant()
    def no_secret_is_stored_or_logged(self):
        written = json.dumps([self.world.items(), self.world.logs], default=str)
        assert not [each for each in self.secrets if each in written]

    @invariant()
    def each_function_keeps_to_its_role(self):
        for call in self.world.calls:
            assert not (call.function in ("jwks", "verify") and call.operation == "Sign")
            reads = call.operation in ("GetItem", "BatchGetItem", "Query")
            assert call.function != "jwks" or "user#" not in str(call.parameters)
            assert call.function == OPERATOR or reads or "'ring#" not in str(call.parameters)
        self.world.calls.clear()

    def _expect(self, what, reply, faults):
        """Whether it succeeded, which it must if and only if there is no fault."""
        assert reply.refusal in (faults or {(200, None)}), f"{what}: {reply}, not {faults or 200}"
        self.seen[f"{what} {reply.refusal[1] or 'ok'}"] += 1
        return not faults

    def _faults(self, caller):
        return caller.faults(self.now, self.revoked_kids)

    def _sessions(self, account=None):
        sessions = [each for each in self.credentials if isinstance(each, Session)]
        return [each for each in sessions if account in (None, each.account)]

    def _belongs(self, kind, value, owner):
        assert self.owners.setdefault((kind, value), owner) is owner, f"{kind} {value} is shared"

    def _has_uupid(self, device, uupid):
        device.uupid = device.uupid or uupid
        assert device.uupid == uupid
        self._belongs("uupid", uupid, device)

    def _verified(self, integration, token):
        if header_of(token)["alg"] != "RS256":
            return self.world.claims(token)
        keys = KeySet.import_key_set(ok(self.app.get(f"/v1/keys/{integration}/jwks.json")))
        return jwt.decode(token, keys, ["RS256"]).claims

    def _begin(self, account, tokens, client, lifetime):
        session = Session(
            account=account,
            token=tokens["access_token"],
            kid=header_of(tokens["access_token"])["kid"],
            client=client,
            signed_in_at=self.now,
            renewed_at=self.now,
            expires_at=self.now + model.TOKEN_LIFETIME,
            ends_at=self.now + lifetime,
            refresh_tokens=[tokens["refresh_token"]],
        )
        self.credentials.append(session)
        self.secrets.add(tokens["refresh_token"].split(".")[3])
        return session

    def _add_ann(self):
        self.ann = Person(self.world)
        self.accounts["ann"] = account = Account("ann", id=self.ann.user.id)
        account.may_be.update(ims={"ann"}, bimip={self.ann.email})


def _has_returned(former, account):
    """Whether a deleted user has signed in again with the same identity at the provider."""
    return former.deleted and former.name == account.name and account.name in UPSTREAM_USERS


def _pick(among, back):
    return among[-1 - back % len(among)]
