"""An app that signs in as Entrust's SDK does, and the things that its user carries."""

import base64
import hashlib
import json
import re
import secrets
from urllib.parse import urlencode

import cbor2
import pyotp
import requests
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from joserfc import jwt
from joserfc.jwk import ECKey

from harness.client import Client, Response
from mintgate.administration import credentials
from mintgate.common.clock import Clock
from mintgate.config.signin import METHODS
from mintgate.identity import accounts
from mintgate.store import Save

PASSWORD = "marmalade on the third stair"
NEW_PASSWORD = "seven herons crossed the weir"
TWO = "PASSWORD_AND_SECONDFACTOR"
ORIGIN = "https://app.example.com"
PHONE = "+447700900123"
POLLED = ("MAGICLINK", "TOKENPUSH", "SMARTCREDENTIALPUSH", "FACE")
EVERYTHING = {
    "signin": {"sms_countries": ["+44"]},
    "clients": {
        "mobile": {
            "signin_methods": list(METHODS),
            "allow_weak_first_factors": True,
            "allow_signup": True,
            "origins": [ORIGIN],
            "audiences": ["https://api.example.com"],
        },
        "lax": {"signin_methods": ["PASSWORD", TWO, "OTP", "MAGICLINK"]},
    },
}


def b64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def ok(reply):
    assert reply.status == 200, reply
    return reply.json


def present(fields):
    return {name: value for name, value in fields.items() if value is not None}


def last_code(world):
    return re.search(r"\b\d{6}\b", world.outbox[-1]["text"])[0]


def last_link(world):
    return re.search(r"https?://\S+", world.outbox[-1]["text"])[0]


def another(code):
    return f"{(int(code) + 1) % 10**6:06}"


class OverHttp(Client):
    """A running LocalStack, with as much of a world's interface as signing in needs."""

    def __init__(self, stack):
        self.issuer, self.service, self.clock = stack.url, stack.service, Clock()

    @property
    def outbox(self):
        return self.get("/_local/outbox").json["messages"]

    def request(self, method, path, *, token=None, json=None, form=None, headers=None, **_):
        headers = ({"authorization": f"Bearer {token}"} if token else {}) | (headers or {})
        url = self.issuer + path.removeprefix(self.issuer)
        reply = requests.request(method, url, json=json, data=form, headers=headers, timeout=60)
        return Response(reply.status_code, reply.headers, reply.content)


class Flow:
    """One sign-in. It takes the newest token of each successful reply, as the SDK does."""

    def __init__(self, world, name, *, documented=False, source_ip="203.0.113.7", **asked):
        self.world, self.name, self.documented = world, name, documented
        self.source_ip, self.verifier = source_ip, secrets.token_urlsafe(32)
        self.token = self.method = self.second = None
        self.asked = present(
            {
                "client_id": "mobile",
                "scope": "openid profile email offline_access",
                "code_challenge": b64(hashlib.sha256(self.verifier.encode()).digest()),
                "code_challenge_method": "S256",
                "nonce": "n-0",
                "state": "s-0",
            }
            | asked
        )
        self.started = self._begin()

    def _begin(self):
        if self.documented:
            return self._post("/authorizejwt", form=self.asked)
        return self._post(f"/authorizejwt?{urlencode(self.asked)}")

    def listing(self):
        return self._post("/api/web/v2/authentication/users", json=self._body({}))

    def challenge(self, method, **fields):
        self.method = method
        path = f"/api/web/v2/authentication/users/authenticate/{method}"
        if self.documented:
            path = f"/api/v1/authenticate/challenge/{method}"
        return self._kept(self._post(path, json=self._body(fields)))

    def challenge_second(self, method, **fields):
        self.second = method
        return self.challenge(TWO, authToken=self.token, **fields)

    def answer(self, response=None, **fields):
        path = f"/api/web/v1/authentication/users/authenticate/{self.method}/complete"
        header = self.token
        if self.documented:
            path, header = f"/api/v1/authenticate/{self.method}", f"Bearer {self.token}"
        body = self._body({"response": response} | fields)
        return self._kept(self._post(path, json=body, headers={"authorization": header}))

    def attempt(self, method, response):
        ok(self.challenge(method))
        return self.answer(response)

    def exchange(self, headers=None, **form):
        usual = {
            "grant_type": "jwt_idaas",
            "client_id": self.asked["client_id"],
            "code": self.started.json["authRequestKey"],
            "code_verifier": self.verifier,
            "jwt": self.token,
        }
        return self._post("/token", form=present(usual | form), headers=headers or {})

    def _body(self, fields):
        usual = {"userId": self.name, "secondFactorAuthenticator": self.second}
        return present(ok(self.started) | usual | fields)

    def _post(self, path, **options):
        return self.world.post(path, source_ip=self.source_ip, **options)

    def _kept(self, reply):
        if reply.status == 200:
            self.token = reply.json["token"]
        return reply


class Person:
    """A stored user, who can enrol and answer any method."""

    def __init__(self, world, name="ann", password=PASSWORD):
        self.world, self.name, self.password = world, name, password
        self.email = f"{name}@example.com"
        service = world.service
        user = accounts.draft(
            service,
            username=name,
            email=self.email,
            phone=PHONE,
            attributes={"enterprise_id": name},
        )
        record = [Save(credentials.password_record(service, user, password))] if password else []
        self.user = accounts.add(service, user, *record)
        self.passkey, self.phones, self.totp_step = Authenticator(), {}, 0

    def flow(self, **options):
        return Flow(self.world, self.name, **options)

    def prove(self, first="PASSWORD", second=None, flow=None, **fields):
        """Give the flow, and the reply to its last answer."""
        flow = flow or self.flow()
        if second:
            assert ok(flow.attempt(TWO, self.password))["authenticationCompleted"] is False
        challenged = (
            flow.challenge_second(second, **fields) if second else flow.challenge(first, **fields)
        )
        return flow, flow.answer(**self.answer_to(second or first, ok(challenged)))

    def sign_in(self, first="PASSWORD", second=None, **options):
        flow, reply = self.prove(first, second, self.flow(**options))
        assert ok(reply)["authenticationCompleted"] is True
        return ok(flow.exchange())

    def answer_to(self, method, challenged):
        match method:
            case "PASSWORD":
                return {"response": self.password}
            case "OTP":
                return {"response": last_code(self.world)}
            case "TOKEN":
                return {"response": self.totp()}
            case "TEMP_ACCESS_CODE":
                code = credentials.issue_temp_access_code(self.world.service, self.user, 600)
                return {"response": code}
            case "RECOVERY_CODE":
                return {"response": self.recovery_codes.pop()}
            case "GRID":
                return {"response": self.cells(challenged["gridChallenge"]["challenge"])}
            case "KBA":
                asked = challenged["kbaChallenge"]["userQuestions"]
                given = [each | {"answer": self.answers[each["question"]]} for each in asked]
                return {"kbaChallenge": challenged["kbaChallenge"] | {"userQuestions": given}}
            case "FIDO" | "PASSKEY":
                return {"fidoResponse": self.passkey.get(challenged["fidoChallenge"]["challenge"])}
            case "MAGICLINK":
                assert self.world.post(last_link(self.world)).status == 200
            case _:
                ok(self.phones[method].approve(number=challenged.get("pushMutualChallenge")))
        return {}

    def sign_in_to_enrol(self):
        """With the password and a code if the client allows it, so that a factor counts in full."""
        flow = self.flow()
        halfway = flow.challenge(TWO).status == 200 and ok(flow.answer(self.password))
        if not halfway or "OTP" not in halfway["availableSecondFactor"]:
            return self.sign_in()
        ok(flow.challenge_second("OTP"))
        ok(flow.answer(last_code(self.world)))
        self.world.outbox.pop()  # so that a test sees only the messages that it caused
        return ok(flow.exchange())

    def enrol(self, method, session=None, **fields):
        token = (session or self.sign_in_to_enrol())["access_token"]
        path = f"/v1/me/factors/{method}"
        if method == "KBA":
            questions = ok(self.world.get("/v1/me/factors", token=token))["questions"]
            self.answers = dict(zip(questions, ("Bear", "Leeds", "Dal"), strict=False))
            fields["answers"] = [{"question": q, "answer": a} for q, a in self.answers.items()]
        elif method in POLLED[1:]:
            self.phones[method] = phone = Phone(self.world, self.user.id)
            fields |= {
                "public_key": phone.key.as_dict(private=False),
                "biometric": method == "FACE",
            }
        begun = ok(self.world.post(path, token=token, json=fields))
        if method == "RECOVERY_CODE":
            self.recovery_codes = list(begun["codes"])
        if "token" not in begun:
            return begun
        proof = {"token": begun["token"], **self._confirmation(method, begun)}
        proof |= present({"second_token": fields.get("second_token")})
        return ok(self.world.post(f"{path}/confirm", token=token, json=proof))

    def totp(self):
        self.totp_step = max(self.totp_step + 1, self.world.clock.now() // 30)
        return pyotp.TOTP(self.seed).at(self.totp_step * 30)

    def cells(self, asked):
        return "".join(self.card[each["row"]][each["column"]] for each in asked)

    def _confirmation(self, method, begun):
        match method:
            case "TOKEN":
                self.seed = begun["secret"]
                return {"code": self.totp()}
            case "GRID":
                self.card = begun["rows"]
                return {"code": self.cells(begun["challenge"])}
            case "OTP":
                return {"code": last_code(self.world)}
        return {"credential": self.passkey.create(begun["options"])}


class Phone:
    def __init__(self, world, user_id):
        self.world, self.user_id = world, user_id
        self.key = ECKey.generate_key("P-256")
        self.kid = self.key.thumbprint()

    def send(self, route, **claims):
        path, world = f"/v1/push/{route}", self.world
        header = {"alg": "ES256", "typ": "mintgate-device+jwt", "kid": self.kid}
        usual = {"sub": self.user_id, "aud": world.issuer + path, "iat": world.clock.now()}
        signed = jwt.encode(header, present(usual | claims), self.key)
        return world.post(path, json={"assertion": signed})

    def pending(self):
        return ok(self.send("pending"))["requests"]

    def approve(self, **claims):
        request = self.pending()[-1]["request"]
        return self.send("answer", **{"request": request, "decision": "approve"} | claims)


class Authenticator:
    """A WebAuthn authenticator and its browser, made without the library that checks it."""

    def __init__(self):
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.id, self.count = secrets.token_bytes(32), 0
        self.origin, self.rp_id, self.verifies_user = ORIGIN, "app.example.com", True
        self.framing = {}  # what a browser adds in another origin's frame

    def create(self, options):
        self.user_handle = options["user"]["id"]
        point = self.key.public_key().public_numbers()
        cose = {1: 2, 3: -7, -1: 1, -2: point.x.to_bytes(32), -3: point.y.to_bytes(32)}
        data = self._data(0x40) + bytes(16) + (32).to_bytes(2) + self.id + cbor2.dumps(cose)
        response = {
            "clientDataJSON": b64(self._client_data("create", options["challenge"])),
            "attestationObject": b64(cbor2.dumps({"fmt": "none", "attStmt": {}, "authData": data})),
        }
        return {
            "id": b64(self.id),
            "rawId": b64(self.id),
            "type": "public-key",
            "response": response,
        }

    def get(self, challenge):
        self.count += 1
        data, client_data = self._data(0), self._client_data("get", challenge)
        signed = data + hashlib.sha256(client_data).digest()
        return {
            "credentialId": b64(self.id),
            "authenticatorData": b64(data),
            "clientDataJSON": b64(client_data),
            "signature": b64(self.key.sign(signed, ec.ECDSA(hashes.SHA256()))),
            "userHandle": self.user_handle,
        }

    def _data(self, flags):
        flags |= 0x05 if self.verifies_user else 0x01
        return (
            hashlib.sha256(self.rp_id.encode()).digest() + bytes([flags]) + self.count.to_bytes(4)
        )

    def _client_data(self, kind, challenge):
        fields = {"type": f"webauthn.{kind}", "challenge": challenge, "origin": self.origin}
        return json.dumps(fields | self.framing).encode()
