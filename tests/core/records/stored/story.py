"""Users do a bit of everything, through the real handlers, and the table is written down."""

import base64
import json
from unittest import mock

from cryptography.hazmat.primitives.asymmetric import ec

from core.records.stored import shapes
from harness.keyring import listed, published, succeed
from harness.providers import POOL_ISSUER, cognito
from harness.signin_app import EVERYTHING, PASSWORD, Authenticator, Person, last_code, ok
from harness.steps import DpopKey, exchange, mint, refresh, register
from mintgate.store import items

UPSTREAM = "https://idp.example.com"  # the stand-in's own issuer has a port that changes
REZOLVE_LOGIN = {"client": "mobile", "integration": "rezolve"}
IMPORTED = (
    "email,enterprise_id\ndora@example.com,E-dora\neli@example.com,E-eli\n",
    "username,team\ngil,red\n",
)


def configure(world):
    world.configure(EVERYTHING)
    cognito(world, client="mobile")
    world.configure(
        {
            "upstreams": {"demo": {"issuer": UPSTREAM, "jwks_url": world.provider.jwks_url}},
            "signin": {"rezolve_login": REZOLVE_LOGIN},
            "integrations": {"ims": {"key": "partner"}},
        }
    )


def upstream_token(world, sub, **claims):
    return world.provider.token(sub, iss=UPSTREAM, **claims)


def okta_token(world, uid):
    return upstream_token(world, "login@example.com", uid=uid, cid="app", jti="AT.1")


def pool_token(world, name):
    claims = {"iss": POOL_ISSUER, "aud": "our-app", "token_use": "id", "cognito:username": name}
    return world.provider.token(name, **claims)


def passkey():
    """The same one every time, so that no private key need be stored."""
    made = Authenticator()
    made.key, made.id = ec.derive_private_key(1, ec.SECP256R1()), bytes(range(32))
    return made


def record(world):
    configure(world)
    kinds, ciphertexts, encode = {}, {}, items.encode

    def note_kind(stored, revision):
        kinds[stored.key.partition, stored.key.sort] = shapes.name_of(type(stored))
        return encode(stored, revision)

    def note_ciphertext(call, send):
        reply = send()
        if call.operation == "Encrypt":
            ciphertexts[json.loads(reply.content)["CiphertextBlob"]] = {
                "context": call.parameters["EncryptionContext"],
                "plaintext": base64.b64encode(call.parameters["Plaintext"]).decode(),
            }
        return reply

    world.intercept(note_ciphertext)
    with mock.patch.object(items, "encode", note_kind):
        held = _keys(world) | _upstream_users(world) | _in_app_users(world) | _unfinished(world)
        held |= _operators_users(world)
    aws, environ = world.service.aws.client, world.environ
    table = aws("dynamodb").scan(TableName=environ["MINTGATE_TABLE"])["Items"]
    secret = aws("secretsmanager").get_secret_value(SecretId=environ["MINTGATE_SIGNIN_SECRET"])
    return {
        "time": world.clock.now(),
        "signin_secret": secret["SecretString"],
        "rezolve_secret": world.secrets["rezolve"],
        "ciphertexts": {text: note for text, note in ciphertexts.items() if text in str(table)},
        "held": held,
        "items": [
            {"kind": kinds.get((item["pk"]["S"], item["sk"]["S"]), "counter"), "item": item}
            for item in table
        ],
        "specimens": [],
    }


def _keys(world):
    succeed(world, "keys", "create", "partner")
    succeed(world, "keys", "prepare", "partner")
    [revoked] = listed(world, "partner", "next")
    succeed(world, "keys", "revoke", revoked["kid"])
    succeed(world, "keys", "prepare", "partner")
    succeed(world, "keys", "activate", "partner", "--now")
    return {"kids": published(world, "/v1/keys/ims/jwks.json")}


def _upstream_users(world):
    alice, gone = upstream_token(world, "alice"), upstream_token(world, "gone")
    first = ok(exchange(world, alice, device_id="phone"))
    uupids = {
        device: ok(mint(world, "bimip", alice, device_id=device))["uupid"]
        for device in ("phone", "tablet", "lost")
    }
    ok(world.delete(f"/v1/me/devices/{uupids['lost']}", token=alice))
    ok(mint(world, "bimip", gone, device_id="phone"))
    ok(world.delete("/v1/me", token=gone))
    world.rezolve.fail_next("dropped", "dropped", "dropped")
    assert register(world, upstream_token(world, "unlucky")).status >= 500
    world.rezolve.reset()
    proof = DpopKey(world).headers("POST", "/token")
    ok(exchange(world, alice, proof))
    return {
        "alice": ok(world.get("/v1/me", token=alice))["id"],
        "entity_id": ok(register(world, alice))["entity_id"],
        "uupids": uupids,
        "ims_token": ok(mint(world, "ims", alice, device_id="phone"))["token"],
        "spent_refresh_token": first["refresh_token"],
        "refresh_token": ok(refresh(world, first))["refresh_token"],
        "used_proof": proof,
    }


def _in_app_users(world):
    ann, ben, locked = (Person(world, name) for name in ("ann", "ben", "locked"))
    ann.passkey = passkey()
    ann.enrol("TOKEN")
    session = ann.sign_in(second="TOKEN")
    for method in ("GRID", "KBA", "PASSKEY", "TOKENPUSH"):
        ann.enrol(method, session)
    ok(ann.flow().challenge("TOKENPUSH"))
    login = {"username": "ben", "password": PASSWORD, "deviceId": "phone"}
    reply = world.post("/v2/credentials/login", json=login)
    for _ in range(world.service.config.signin.lockout_threshold):
        locked.flow().attempt("PASSWORD", "not the password")
    return {
        "password": PASSWORD,
        "ids": {person.name: person.user.id for person in (ann, ben)},
        "ann": {"seed": ann.seed, "card": ann.card, "answers": ann.answers},
        "user_handle": ann.passkey.user_handle,
        "rezolve_login": {
            "token": reply.headers["authorization"],
            "entity": ok(reply)["sdkEntity"],
        },
    }


def _operators_users(world):
    """Users who were imported, linked, or named by a provider."""
    for rows in IMPORTED:
        succeed(world, "users", "import", "-", input=rows)
    succeed(world, "users", "set", "dora@example.com", "--email", "dora@new.example")
    begun = ok(world.post("/v1/signup", json={"client_id": "mobile", "email": "x@example.com"}))
    proof = {"code": last_code(world), "username": "ceo", "password": PASSWORD}
    picker = ok(world.post("/v1/signup/confirm", json={"token": begun["token"]} | proof))["id"]
    succeed(world, "users", "link", picker, "pool", "picker")
    ok(world.get("/v1/me", token=okta_token(world, "00u1")))
    session = ok(exchange(world, pool_token(world, "fay")))
    return {"pool_session": {"refresh_token": session["refresh_token"]}}


def _unfinished(world):
    flow = Person(world, "cara").flow()
    ok(flow.challenge("OTP"))
    otp = {"code": last_code(world), "token": flow.token, "verifier": flow.verifier}
    begun = ok(world.post("/v1/signup", json={"client_id": "mobile", "email": "new@example.com"}))
    return {
        "otp": otp | {"started": flow.started.json},
        "signup": {"token": begun["token"], "code": last_code(world)},
    }
