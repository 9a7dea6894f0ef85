"""Moves played through the real handlers. This knows nothing of the rule."""

import json
from collections import defaultdict

import jwt
import pyotp
from argon2 import PasswordHasher

from core.signin.strength import moves
from core.signin.strength.moves import (
    CHANGED,
    METHOD_OF,
    ONE_FACTOR,
    REFUSED,
    RESET,
    TWO_FACTORS,
    RefusedError,
)
from harness.signin_app import (
    NEW_PASSWORD,
    PASSWORD,
    PHONE,
    TWO,
    Authenticator,
    Person,
    b64,
    last_code,
)
from mintgate.administration import lookup

_CHANNELS = {"mailbox": "EMAIL", "phone": "SMS"}


def claims_of(token):
    return jwt.decode(token, options={"verify_signature": False})


class _Strict:
    """A world in which a refusal ends the move."""

    def __init__(self, world):
        self._world = world

    def __getattr__(self, name):
        return getattr(self._world, name)

    def post(self, path, **options):
        return self.request("POST", path, **options)

    def request(self, method, path, **options):
        reply = self._world.request(method, path, **options)
        assert reply.status in (200, 400, 401, 403, 404, 409), reply
        if reply.status != 200 and reply.refusal[1] == "insufficient_user_authentication":
            raise RefusedError(reply.json["error_description"])
        moves.need(reply.status == 200)
        return reply


class _Imported(Person):
    """A user whose email is unverified."""

    def __init__(self, world, name, password, phone, options):
        self.world, self.name, self.password = world, name, password
        self.email, self.phones, self.totp_step = f"{name}@example.com", {}, 0
        row = {"username": name, "email": self.email, "email_verified": False, "phone": phone}
        row["password_hash"] = PasswordHasher(1, 8, 1).hash(password) if password else ""
        result = world.cli("users", "import", "-", *options, input=json.dumps([row]))
        assert result.exit_code == 0, result.output
        self.user = lookup.one(world.service, name)


class Live:
    def __init__(self, world, name, given):
        self.world = _Strict(world)
        password = PASSWORD if "password" in given else None
        if marks := moves.IMPORTS.keys() & given:
            phone = PHONE if "phone" in given else ""
            person = _Imported(self.world, name, password, phone, moves.IMPORTS[marks.pop()])
        else:
            person = Person(self.world, name, password)
            for contact, option in {"mailbox": "--email", "phone": "--phone"}.items():
                if contact not in given:
                    assert world.cli("users", "unset", name, option).exit_code == 0
        self.person = person
        # Something to answer with, for what was never enrolled.
        person.seed, person.answers = pyotp.random_base32(), defaultdict(str)
        self.keys = {thing: Authenticator() for thing in moves.PASSKEYS}
        self.written_down = {"codes": (), "temporary code": ()}
        self.demand = None
        for each in self.keys.values():
            each.user_handle = None
        self.change_hands(given - moves.IMPORTS.keys())

    def change_hands(self, holds):
        self.holds, self.token, self.earlier = frozenset(holds), None, None

    def play(self, move, **asked):
        self.world.clock.advance(30)  # for the app's next code
        self.world.outbox.clear()
        if move.thing in self.keys:
            self.person.passkey = self.keys[move.thing]
            self.person.passkey.verifies_user = move.pin or move.thing != "key"
        before, outcome = dict(vars(self.person)), CHANGED
        try:
            if move.verb == "sign in by":
                outcome = self._sign_in(move, asked)
            elif move == moves.WAIT:
                self.world.clock.advance(601)
                self.earlier = None
            elif move == RESET:
                self._reset(move)
            else:
                self._change(move)
        except RefusedError as refusal:
            vars(self.person).update(before)
            self.demand = refusal.demand
            return REFUSED
        self.holds = moves.held_after(move, self.holds)
        return outcome

    def _sign_in(self, move, asked):
        person, method = self.person, METHOD_OF[move.thing]
        flow = person.flow(client_id=move.client, source_ip=moves.network_of(move.client), **asked)
        if move.after_password:
            flow.attempt(TWO, person.password or "none")
        pose = flow.challenge_second if move.after_password else flow.challenge
        challenged = pose(method, otpDeliveryType=_CHANNELS.get(move.thing)).json
        moves.need(method not in ("OTP", "MAGICLINK") or self.world.outbox)
        if move.thing in self.written_down:
            code, *unused = self.written_down[move.thing] or ["none"]
            flow.answer(code)
            self.written_down = self.written_down | {move.thing: unused}
        else:
            flow.answer(**person.answer_to(method, challenged))
        self.token, self.earlier = flow.exchange().json["access_token"], self.token
        if self.earlier and self.world.get("/v1/me", token=self.earlier).status != 200:
            self.earlier = None  # the first proof of an imported address ends other sessions
        return TWO_FACTORS if claims_of(self.token)["acr"] == "mfa" else ONE_FACTOR

    def _reset(self, move):
        asked = {"client_id": move.client, "username": self.person.name}
        token = self.world.post("/v1/password-reset", json=asked).json["token"]
        moves.need(self.world.outbox)
        proof = {"token": token, "code": last_code(self.world), "password": NEW_PASSWORD}
        self.world.post("/v1/password-reset/confirm", json=proof)
        self.person.password, self.token, self.earlier = NEW_PASSWORD, None, None

    def _change(self, move):
        world, person, path = self.world, self.person, f"/v1/me/factors/{move.thing}"
        if move.verb == "set password":
            current = person.password if "password" in self.holds else None
            password = f"{NEW_PASSWORD} at {world.clock.now()}"  # so that it is never a retry
            body = {"current_password": current, "password": password}
            world.post("/v1/me/password", token=self.token, json=body)
            person.password, self.earlier = password, None
        elif move == moves.CHANGE_EMAIL:
            email = f"{person.name}.{world.clock.now()}@example.com"
            begun = world.post("/v1/me/email", token=self.token, json={"email": email}).json
            proof = begun | {"code": last_code(world), "second_token": self.earlier}
            world.post("/v1/me/email/confirm", token=self.token, json=proof)
            person.email, self.earlier = email, None
        elif move.verb == "remove":
            world.request("DELETE", path, token=self.token)
            self.earlier = None if move.thing == "PASSWORD" else self.earlier
        elif move.verb == "discard":
            world.request("DELETE", self._path_of(move.thing), token=self.token)
        elif move == moves.DELETE:
            world.request("DELETE", "/v1/me", token=self.token)
        elif move == moves.enrol("codes"):
            made = world.post(
                "/v1/me/factors/RECOVERY_CODE",
                token=self.token,
                json={"second_token": self.earlier},
            )
            self.written_down = self.written_down | {"codes": made.json["codes"]}
        elif move.verb == "turn on":
            world.post(path, token=self.token)
        else:
            thing = move.thing.removeprefix("new ")
            person.enrol(
                METHOD_OF[thing],
                {"access_token": self.token},
                delivery=_CHANNELS.get(thing),
                phone=self._new_number() if move.thing == "new phone" else None,
                second_token=self.earlier,
            )

    def _new_number(self):
        current = self.world.request("GET", "/v1/me", token=self.token).json["phone"]
        return moves.new_number(current, self.holds)

    def _path_of(self, thing):
        factor_id = b64(self.keys[thing].id) if thing in self.keys else _CHANNELS[thing]
        return f"/v1/me/factors/{METHOD_OF[thing]}/{factor_id}"
