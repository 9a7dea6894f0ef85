"""How the user, the command, the backend and a file each ask for a change.

Each method says whether the change was accepted. None of them judges that.
"""

import json
from functools import cache

import bcrypt

from harness import linking, steps
from harness.signin_app import TWO, Flow, last_code, ok, present


class CannotAsk(Exception):
    """This asker has no way to ask for that, of this account as it is now."""


def need(condition):
    if not condition:
        raise CannotAsk


def accepted(reply):
    assert reply.status in (200, 400, 401, 403, 404, 409), reply
    return reply.status == 200


def provider_token(world, identity, **claims):
    """It says nothing of the profile, unless `claims` do."""
    upstream, _, sub = identity.partition(":")
    blank = {"email": None, "email_verified": None, "employee_no": None, "algorithm": "ES256"}
    return linking.token(world, upstream, sub, **blank | claims)


def sign_in(world, account):
    """An in-app user's access token from their best way in, or None if they have no way."""
    channels = sorted(account.enrolled) or [
        channel for channel, to in (("EMAIL", account.mailbox), ("SMS", account.phone)) if to
    ]
    if account.disabled or not (account.password or channels):
        return None
    flow = Flow(world, min(account.names))
    if account.password:
        ok(flow.attempt(TWO if account.enrolled else "PASSWORD", account.password))
    if account.enrolled or not account.password:
        challenge = flow.challenge_second if account.password else flow.challenge
        ok(challenge("OTP", otpDeliveryType=channels[-1]))
        ok(flow.answer(last_code(world)))
    return ok(flow.exchange())["access_token"]


@cache
def hashed(password):
    return bcrypt.hashpw(password.encode(), bcrypt.gensalt(4)).decode()


class User:
    def __init__(self, world):
        self.world = world

    def sign_up(self, email, username, password):
        begun = ok(self.world.post("/v1/signup", json={"client_id": "mobile", "email": email}))
        proof = {"token": begun["token"], "code": self._code(), "password": password}
        return accepted(self.world.post("/v1/signup/confirm", json=proof | {"username": username}))

    def change(self, account, fields):
        need(not account.identities)
        match fields:
            case {"email": str(email), **rest} if not rest and email != account.mailbox:
                return self._confirmed(account, "/v1/me/email", email=email)
            case {"phone": str(phone)}:
                return self.enrol(account, "SMS", phone=phone)
            case {"phone": None} if "SMS" in account.enrolled:
                return self._asks(account, "DELETE", "/v1/me/factors/OTP/SMS")
        raise CannotAsk

    def enrol(self, account, channel, **fields):
        need(account.password and not account.identities)
        return self._confirmed(account, "/v1/me/factors/OTP", delivery=channel, **fields)

    def add_identity(self, account, identity):
        body = {"subject_token": provider_token(self.world, identity)}
        return self._asks(account, "POST", "/v1/me/identities", json=body)

    def remove_identity(self, account, identity):
        return self._asks(account, "DELETE", f"/v1/me/identities/{identity.partition(':')[0]}")

    def sign_out(self, account):
        return self._asks(account, "POST", "/v1/logout", json={"everywhere": True})

    def delete(self, account):
        return self._asks(account, "DELETE", "/v1/me")

    def bind(self, account, integration):
        """Gives the subject in the token."""
        reply = steps.mint(self.world, integration, self._token(account))
        return accepted(reply) and self.world.claims(reply.json["token"])["userId"]

    def _token(self, account):
        need(not account.disabled)
        if account.identities:
            return provider_token(self.world, account.identities[-1])
        token = sign_in(self.world, account)
        need(token)
        return token

    def _asks(self, account, method, path, **options):
        reply = self.world.request(method, path, token=self._token(account), **options)
        return self._judged(account, reply)

    def _confirmed(self, account, path, **fields):
        token = self._token(account)
        reply = self.world.post(path, token=token, json=fields)
        if reply.status == 200:
            proof = {"token": reply.json["token"], "code": self._code()}
            reply = self.world.post(f"{path}/confirm", token=token, json=proof)
        assert steps.me(self.world, token).status == 200, "a change ended the session that made it"
        return self._judged(account, reply)

    def _judged(self, account, reply):
        """How strong an in-app sign-in must be is the subject of tests/core/signin/strength."""
        too_weak = reply.refusal[1] in ("insufficient_user_authentication", "last_method")
        need(account.identities or not too_weak)
        return accepted(reply)

    def _code(self):
        """An address that is taken gets a notice, with no code in it."""
        is_notice = "already have" in (self.world.outbox[-1].get("subject") or "")
        return "000000" if is_notice else last_code(self.world)


class Command:
    def __init__(self, world):
        self.world = world

    def add(self, row):
        options = [*self._options(row | {"username": None}), "--password-stdin"]
        return self.run("add", row["username"], *options, input=row["password"])

    def change(self, account, fields):
        match list(fields.items()):
            case [("disabled", disabled)]:
                return self.run("disable" if disabled else "enable", account.id)
            case [("staff_no", None)]:
                need(account.staff_no)
                return self.run("unset", account.id, "--attr", "staff_no")
            case [(name, None)]:
                return self.run("unset", account.id, f"--{name}")
        need("email_verified" not in fields)
        return self.run("set", account.id, *self._options(fields))

    def add_identity(self, account, identity):
        return self.run("link", account.id, *identity.split(":"), "--keep")

    def sign_out(self, account):
        return self.run("signout", account.id)

    def delete(self, account):
        return self.run("delete", account.id)

    def release(self, integration, subject):
        return self.run("release", integration, subject)

    def run(self, *words, **options):
        result = self.world.cli("users", *words, **options)
        assert result.exit_code in (0, 1), result.output
        return result.exit_code == 0

    def _options(self, fields):
        words = [f"--{name}={fields[name]}" for name in _TEXTS if fields.get(name)]
        return words + [f"--attr=staff_no={fields.get('staff_no')}"] * ("staff_no" in fields)


class Backend:
    def __init__(self, world):
        self.world = world

    def offer(self, row):
        """Gives the ID in the reply."""
        reply = self.world.admin("POST", "/users", json=_as_json(row))
        return accepted(reply) and reply.json["id"]

    def change(self, account, fields):
        return self._asks(account, "PATCH", json=_as_json(fields))

    def send_back(self, account, view, fields):
        return self._asks(account, "PATCH", json=view | _as_json(fields))

    def sign_out(self, account):
        return self._asks(account, "POST", "/signout")

    def delete(self, account):
        return self._asks(account, "DELETE")

    def bind(self, account, integration):
        reply = self.world.admin("PUT", f"/users/{account.id}/entities/{integration}")
        return accepted(reply) and reply.json["subject"]

    def release(self, integration, subject):
        body = {"integration": integration, "subject": subject}
        return accepted(self.world.admin("POST", "/release", json=body))

    def _asks(self, account, method, path="", **options):
        return accepted(self.world.admin(method, f"/users/{account.id}{path}", **options))


class File:
    def __init__(self, world, path, *flags):
        self._command, self._path, self._flags = Command(world), path, flags

    def offer(self, row):
        sent = _as_json(row)
        sent["password_hash"] = row.get("password") and hashed(row["password"])
        sent["mintgate_username_chosen"] = sent.pop("picked", None)
        self._path.write_text(json.dumps(present(sent)), encoding="utf-8")
        return self._command.run("import", self._path, *self._flags)


_TEXTS = ("username", "email", "phone")


def _as_json(fields):
    sent = {name: value for name, value in fields.items() if name not in ("password", "user")}
    if "staff_no" in sent:
        sent["attributes"] = {"staff_no": sent.pop("staff_no")}
    if "identity" in sent:
        sent["upstream"], sent["subject"] = sent.pop("identity").split(":")
    return sent
