"""Keycloak's and Clerk's exports. Only their servers write one, so these are built here."""

import base64
import hashlib
import json

import argon2
import bcrypt
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from harness.signin_app import PASSWORD, Flow, ok
from harness.steps import me

SALT = b"sixteen byte\xfb\xff\xfe\xfd"


def b64(data):
    return base64.b64encode(data).decode()


def pbkdf2(digest, length=64):
    return hashlib.pbkdf2_hmac(digest, PASSWORD.encode(), SALT, 100, length)


def credential(algorithm, derived, iterations=100, **parameters):
    listed = {name: [str(value)] for name, value in parameters.items()}
    settings = {"hashIterations": iterations, "algorithm": algorithm}
    return {
        "type": "password",
        "secretData": json.dumps({"value": b64(derived), "salt": b64(SALT)}),
        "credentialData": json.dumps(settings | {"additionalParameters": listed}),
    }


def keycloak_user(name, **more):
    return {
        "id": f"id-{name}",
        "username": name,
        "email": f"{name}@example.com",
        "emailVerified": True,
        "createdTimestamp": 1700000000000,
        "enabled": True,
        "totp": False,
        "credentials": [],
        "disableableCredentialTypes": [],
        "requiredActions": [],
        "realmRoles": ["default-roles-acme"],
        "notBefore": 0,
        "groups": [],
    } | more


ARGON2 = argon2.low_level.hash_secret_raw(PASSWORD.encode(), SALT, 2, 64, 1, 32, argon2.Type.ID)
CREDENTIALS = {
    "pbkdf2": credential("pbkdf2", pbkdf2("sha1")),
    "pbkdf2-sha256": credential("pbkdf2-sha256", pbkdf2("sha256")),
    "pbkdf2-sha512": credential("pbkdf2-sha512", pbkdf2("sha512")),
    "argon2": credential("argon2", ARGON2, 2, memory=64, type="id", version="1.3", parallelism=1),
}
OTP = {"type": "otp", "secretData": '{"value":"otp-s3cret"}'}
KEYCLOAK_USERS = [
    keycloak_user("service-account-app", serviceAccountClientId="app"),
    keycloak_user(
        "ann",
        firstName="Ann",
        attributes={"enterprise_id": ["E-1"], "teams": ["a", "b"]},
        credentials=[OTP, CREDENTIALS["argon2"]],
    ),
    keycloak_user("bob", enabled=False, emailVerified=False),
    keycloak_user("cy", credentials=[{"type": "webauthn"}]),
]
ROLES = {"realm": [{"name": f"role{n}", "composite": False} for n in range(100)]}
REALM = {"id": "r", "realm": "acme", "enabled": True, "roles": ROLES, "clients": []}
KEYCLOAK_FILES = {
    "users file": json.dumps({"realm": "acme", "users": KEYCLOAK_USERS}, indent=2),
    "realm": json.dumps(REALM | {"users": KEYCLOAK_USERS, "keycloakVersion": "26"}, indent=2),
    "realm on one line": json.dumps(REALM | {"users": KEYCLOAK_USERS}),
    "list": json.dumps(KEYCLOAK_USERS),
}


@pytest.mark.parametrize("form", KEYCLOAK_FILES)
def test_keycloaks_users_come_without_its_bookkeeping_or_service_accounts(world, users, form):
    report = users.load(KEYCLOAK_FILES[form])

    assert (report["provider"], report["added"], report["skipped"]) == ("Keycloak", 3, 1)
    assert (report["keep_password"], report["lose_second_factor"]) == (1, 2)
    ann, bob, _ = users.everyone()
    assert ann["attributes"] == {
        "id": "id-ann",
        "firstname": "Ann",
        "user_attributes_enterprise_id": "E-1",
        "user_attributes_teams": '["a", "b"]',
    }
    assert (ann["email_verified"], bob["email_verified"], bob["disabled"]) == (True, False, True)
    assert "s3cret" not in str(world.items())


@pytest.mark.parametrize("algorithm", CREDENTIALS)
def test_keycloaks_passwords_sign_in(world, users, algorithm):
    users.load(json.dumps([keycloak_user("ann", credentials=[CREDENTIALS[algorithm]])]))
    ok(Flow(world, "ann").attempt("PASSWORD", PASSWORD))


@pytest.mark.parametrize(
    "user",
    [
        {"credentials": [{"type": "password", "value": PASSWORD}]},
        {"credentials": [credential("custom", bytes(49))]},
        {"credentials": [CREDENTIALS["pbkdf2"]], "requiredActions": ["UPDATE_PASSWORD"]},
    ],
    ids=["plain", "unknown", "temporary"],
)
def test_other_passwords_of_keycloaks_must_be_reset(world, users, user):
    report = users.load(json.dumps([keycloak_user("ann", **user)]))
    assert (report["keep_password"], report["must_reset"]) == (0, 1)
    assert "are left out" in str(report["warnings"])
    assert PASSWORD not in str(world.items())


@pytest.mark.parametrize(
    ("credentials", "cause"),
    [
        ("none", "must be a list"),
        ([CREDENTIALS["pbkdf2"] | {"secretData": "{"}], "secretData is not valid JSON"),
        ([credential("argon2", ARGON2)], "lacks a part"),
    ],
)
def test_a_damaged_credential_refuses_its_user(users, credentials, cause):
    report = users.load(json.dumps([keycloak_user("ann", credentials=credentials)]))
    assert cause in report["faults"][1]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (REALM, "has none of its own users"),
        ([REALM | {"users": KEYCLOAK_USERS}], "list of Keycloak"),
    ],
)
def test_a_realm_is_not_taken_for_a_user(users, document, cause):
    assert cause in users.refused("import", users.file(json.dumps(document, indent=2)))


def test_keycloaks_users_can_stay_with_it(world, users):
    renaming = ("--column", "user_attributes.enterprise_id=enterprise_id")
    report = users.load(KEYCLOAK_FILES["realm"], "--upstream", "demo", *renaming)
    assert [report[each] for each in ("keep_password", "no_way_in", "lose_second_factor")] == [
        0
    ] * 3
    ann = users.show("ann")
    assert ann["attributes"]["enterprise_id"] == "E-1"
    assert me(world, world.provider.token("id-ann")).json["id"] == ann["id"]
    assert me(world, world.provider.token("id-bob")).refusal == (403, "user_disabled")
    assert "argon2" not in str(world.items())


BCRYPT = bcrypt.hashpw(PASSWORD.encode(), bcrypt.gensalt(4)).decode()
CLERK_HEADER = (
    "id,first_name,last_name,username,primary_email_address,primary_phone_number,"
    "verified_email_addresses,unverified_email_addresses,verified_phone_numbers,"
    "unverified_phone_numbers,totp_secret,password_digest,password_hasher\n"
)
CLERK = CLERK_HEADER + (
    "user_1,Ann,,,ann@example.com,+447700900101,a@example.org|ann@example.com,,+447700900101,,"
    f"S3CRET,{BCRYPT},bcrypt\n"
    "user_2,,,,bob@example.com,+447700900102,b@example.org,bob@example.com,,+447700900102,,,\n"
)


@pytest.mark.parametrize(
    "options", [(), ("--upstream", "demo"), ("--column", "primary_email_address=email")]
)
def test_only_what_clerk_verified_is_verified(world, users, options):
    report = users.load(CLERK, *options)
    assert (report["provider"], report["faults"]) == ("Clerk", {})
    ann, bob = users.everyone()
    assert [(u["email"], u["email_verified"], u["phone"]) for u in (ann, bob)] == [
        ("ann@example.com", True, "+447700900101"),
        ("bob@example.com", False, None),
    ]
    assert "S3CRET" not in str(world.items())
    if "--upstream" in options:
        assert me(world, world.provider.token("user_1")).json["id"] == ann["id"]
        assert BCRYPT not in str(world.items())
    else:
        assert ann["attributes"] == {"id": "user_1", "first_name": "Ann"}
        assert (report["lose_second_factor"], report["no_way_in"]) == (1, 1)


def firebase_digest():
    signer_key, separator = bytes(range(64)), b"\x07"
    key = hashlib.scrypt(PASSWORD.encode(), salt=SALT + separator, n=16, r=8, p=1, dklen=32)
    derived = Cipher(algorithms.AES(key), modes.CTR(bytes(16))).encryptor().update(signer_key)
    return "$".join([*map(b64, (derived, SALT, signer_key, separator)), "8", "4"])


DIGESTS = {
    "bcrypt": (BCRYPT, True),
    "pbkdf2_sha256": (f"pbkdf2_sha256$100${b64(SALT)}${b64(pbkdf2('sha256', 32))}", True),
    "scrypt_firebase": (firebase_digest(), True),
    "bcrypt_peppered": (f"{BCRYPT}$pepper", False),
    "pbkdf2_sha1": (f"pbkdf2_sha1$100$salt${pbkdf2('sha1', 20).hex()}", False),
}


@pytest.mark.parametrize("hasher", DIGESTS)
def test_clerks_digest_is_read_as_its_hasher_says(world, users, hasher):
    digest, is_kept = DIGESTS[hasher]
    row = f"user_1,,,ann,ann@example.com,,ann@example.com,,,,,{digest},{hasher}"
    report = users.load(CLERK_HEADER + row)
    assert (report["keep_password"], report["must_reset"]) == (is_kept, not is_kept)
    assert (Flow(world, "ann").attempt("PASSWORD", PASSWORD).status == 200) is is_kept


def test_clerks_private_metadata_stays_private(users):
    metadata = ",".join(['"{""team"":""red""}"'] * 3)
    users.load(
        "id,username,password_hasher,public_metadata,unsafe_metadata,private_metadata\n"
        f"user_1,ann,,{metadata}\n"
    )
    expected = {"id": "user_1", "team": "red", "unsafe_metadata_team": "red"}
    assert users.show("ann")["attributes"] == expected
