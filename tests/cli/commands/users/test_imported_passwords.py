"""Imported password hashes. Each was made by other code than the code that checks it."""

import base64
import hashlib
import json
from pathlib import Path

import bcrypt
import pytest

from harness.signin_app import EVERYTHING, NEW_PASSWORD, TWO, Flow, Person, ok
from mintgate.common.errors import InvalidRequest
from mintgate.records.factors import Factors
from mintgate.signin import imported_hashes, passwords
from mintgate_cli.operations.users import hash_forms

TYPED = "ﬁve Bären"  # normalising it, as Mintgate's own hashes do, would change it
BCRYPT = "$2b$04$abcdefghijklmnopqrstuuBmPAWqmHowJst4/Quh5F6/yuvRqIW/u"
BCRYPT_OF_80_XS = "$2b$04$abcdefghijklmnopqrstuubzadhGtS2zEF.gu0yd0opP6cVzb.e0i"  # libxcrypt's
ARGON2 = (
    "$argon2id$v=19$m=64,t=2,p=2$MDEyMzQ1Njc4OWFiY2RlZg$cbzCX6jd0g7pdJuqsTMwfyysZUcV8481p666oYxnXt8"
)
PASSLIB = "$pbkdf2$1000$QehdS0kJYYyxFoJQ6j0HoA$DwQBVQCPEQKO97Utq2y4WhWjfyY"
# The worked example in the README of Firebase's own scrypt, firebase/scrypt on GitHub.
KEY = "jxspr8Ki0RYycVU8zykbdLGjFQ3McFUH0uiiTvC8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA=="
HASH = "lSrfV15cpx95/sZS2W9c9Kp6i/LVgQNDNC/qzrCnh1SAyZvqmZqAjTdn3aoItz+VHjoZilo78198JAdRuid5lQ=="
SALT, FIREBASE_PASSWORD = "42xEC+ixf3L2lw==", "user1password"
FBSCRYPT = f"$fbscrypt$v=1,n=14,r=8,p=1,ss=Bw==,sk={KEY}${SALT}${HASH}"
HASH_CONFIG = f"""hash_config {{
  algorithm: SCRYPT,
  base64_signer_key: {KEY},
  base64_salt_separator: Bw==,
  rounds: 8,
  mem_cost: 14,
}}"""
HASHES = {
    "libxcrypt's bcrypt": (BCRYPT, TYPED),
    "libxcrypt's 2a": (BCRYPT.replace("2b", "2a"), TYPED),
    "libxcrypt's 2y": (BCRYPT.replace("2b", "2y"), TYPED),
    "OpenSSL's Argon2id": (ARGON2, TYPED),
    "Passlib's PBKDF2-SHA1": (PASSLIB, TYPED),
    "Passlib's PBKDF2-SHA512": (
        (
            "$pbkdf2-sha512$1000$mdN6DwGgVGrtXct5z/n/3w$fghCPIJRD5XG8x7wpmZgmqJwrzt0bYeqg20XF/wNAJ52El"
            "H1PxrL.5KrDLOSt9DxbPz8gF/z54QvZz5QQT9nMA"
        ),
        TYPED,
    ),
    "Passlib's in Django's form": (
        "pbkdf2_sha256$1000$gO5bXFYNs1pv$YtNK5ylqRsn6cyMbV1kB64TLXgpbJQP9fPn2bbmjz6s=",
        TYPED,
    ),
    "Node's PBKDF2 in the PHC form": (
        (
            "$pbkdf2-sha256$i=1000,l=64$MDEyMzQ1Njc4OWFiY2RlZg$GxpKVeugp069wx6qx1jd02VjLFAxDi+g5Ow7t+P"
            "/3IMU/5SejL+r+wsvr4vRlco7xps7f2PHif7eiab5BE4cSQ"
        ),
        TYPED,
    ),
    "Firebase's scrypt in Supabase's form": (FBSCRYPT, FIREBASE_PASSWORD),
}
SAMPLES = json.loads(Path(__file__).with_name("password_hashes.json").read_bytes())["samples"]
HASHES |= {maker: (each["hash"], each["password"]) for maker, each in SAMPLES.items()}
SCRYPT = SAMPLES["Django 5.2.20's scrypt"]["hash"]
BCRYPT_SHA256 = SAMPLES["Django 5.2.20's bcrypt_sha256"]["hash"]
MD5 = SAMPLES["Django 5.2.20's md5"]["hash"]
ASPNET = SAMPLES["ASP.NET Identity's version 3 with SHA-256"]["hash"]
LONG = "correct horse battery staple, " * 3


def row(password_hash):
    return json.dumps({"username": "ann", "password_hash": password_hash})


def bcrypt_of(password):
    """As most libraries make it: they drop what follows byte 72, and say nothing."""
    return bcrypt.hashpw(password.encode()[:72], bcrypt.gensalt(4)).decode()


def aspnet_with(offset, number):
    """The version 3 sample, with one number in its header changed."""
    packed = bytearray(base64.b64decode(ASPNET))
    packed[offset : offset + 4] = number.to_bytes(4, "big")
    return base64.b64encode(packed).decode()


def attempt(world, password, name="ann", method="PASSWORD"):
    return Flow(world, name).attempt(method, password)


def stored(world, users, name="ann"):
    return world.service.store.get(Factors.at(users.show(name)["id"])).one("PASSWORD").material


@pytest.mark.parametrize("maker", HASHES)
def test_the_old_password_signs_in_and_its_hash_is_replaced(world, users, maker):
    password_hash, password = HASHES[maker]
    assert users.load(row(password_hash))["added"] == 1
    imported = stored(world, users)

    assert attempt(world, "w" + password).status == 400
    assert stored(world, users) == imported
    assert ok(attempt(world, password))["authenticationCompleted"] is True

    assert stored(world, users).startswith("$argon2id$")
    assert ok(attempt(world, password))["authenticationCompleted"] is True


@pytest.mark.parametrize("order", ["m=64,p=2,t=2", "t=2,m=64,p=2", "p=2,t=2,m=64"])
def test_argon2s_parameters_come_in_any_order(world, users, order):
    users.load(row(ARGON2.replace("m=64,t=2,p=2", order)))
    ok(attempt(world, TYPED))


def test_argon2s_base64_may_be_padded(world, users):
    users.load(row(ARGON2.replace("Zg$", "Zg==$") + "="))
    ok(attempt(world, TYPED))


@pytest.mark.parametrize("parameters", ["l=64,i=1000", "i=1000"])
def test_pbkdf2s_length_may_come_first_or_not_at_all(world, users, parameters):
    password_hash, password = HASHES["Node's PBKDF2 in the PHC form"]
    users.load(row(password_hash.replace("i=1000,l=64", parameters)))
    ok(attempt(world, password))


@pytest.mark.parametrize(
    ("password_hash", "real", "slip"),
    [
        (bcrypt_of(LONG), LONG, LONG[:80] + "slip"),
        (bcrypt_of(LONG), LONG, LONG[:72]),
        (bcrypt_of(LONG[:72]), LONG[:72], LONG[:72] + "x"),
        (bcrypt_of("ä" * 45), "ä" * 45, "ä" * 36),
        (bcrypt_of("x" * 71 + "ä"), "x" * 71 + "ä", "x" * 71 + "ö"),
        ("bcrypt$" + bcrypt_of(LONG), LONG, LONG[:-1]),
        (BCRYPT_OF_80_XS, "x" * 80, "x" * 79),
    ],
    ids=["mistyped", "cut", "added to", "72 bytes", "half a letter", "Django's", "libxcrypt's"],
)
def test_a_slip_that_bcrypt_overlooks_does_not_become_the_password(
    world, users, password_hash, real, slip
):
    assert users.load(row(password_hash))["added"] == 1
    imported = stored(world, users)
    assert attempt(world, "w" + real).status == 400

    for typed in (slip, real, real):
        assert ok(attempt(world, typed))["authenticationCompleted"] is True
        assert stored(world, users) == imported


def test_bcrypt_checks_all_of_71_bytes_so_its_hash_is_replaced(world, users):
    users.load(row(bcrypt_of(LONG[:71])))
    assert attempt(world, LONG[:72]).status == 400
    ok(attempt(world, LONG[:71]))
    assert stored(world, users).startswith("$argon2id$")


def test_djangos_bcrypt_sha256_overlooks_no_slip(world, users):
    password_hash, password = HASHES["Django 5.2.20's bcrypt_sha256 of 90 bytes"]
    users.load(row(password_hash))
    assert attempt(world, password[:-1]).status == 400


def test_the_digest_of_a_long_password_does_not_become_the_password(world, users):
    # A well-known pair: HMAC replaces the first with its SHA-1, which is the second.
    real = "plnlrtfpijpuhqylxbgqiiyipieyxvfsavzgxbbcfusqkozwpngsyejqlmjsytrmd"
    digest = "eBkXQTfuBqp'cTcar&g*"
    derived = base64.b64encode(hashlib.pbkdf2_hmac("sha1", real.encode(), b"salt", 1)).decode()
    users.load(row(f"pbkdf2_sha1$1$salt${derived}"))

    ok(attempt(world, digest))
    ok(attempt(world, real))
    assert stored(world, users).startswith("$argon2id$")


def test_scrypt_stays_for_a_password_that_could_be_a_digest(world, users):
    password = LONG[:32]
    derived = hashlib.scrypt(password.encode(), salt=b"salt", n=16, r=8, p=1)
    users.load(row(f"scrypt$16$salt$8$1${base64.b64encode(derived).decode()}"))
    ok(attempt(world, password))
    assert stored(world, users).startswith(imported_hashes.PREFIX)


@pytest.mark.parametrize(
    ("password_hash", "written"),
    [
        (BCRYPT, f"imported$bcrypt${BCRYPT}"),
        (ARGON2, f"imported$argon2${ARGON2}"),
        (
            PASSLIB,
            (
                "imported$pbkdf2$sha1$1000$41e85d4b4909618cb1168250ea3d07a0$"
                "0f040155008f11028ef7b52dab6cb85a15a37f26"
            ),
        ),
        (
            FBSCRYPT,
            (
                "imported$firebase$14$8$e36c440be8b17f72f69707$"
                "96f296da7ade83f46f8ab9813e8a99cca5d20492a85fd5c05c174cb2a92349cc"
            ),
        ),
    ],
    ids=["bcrypt", "Argon2", "PBKDF2", "Firebase"],
)
def test_the_forms_that_earlier_releases_stored_are_unchanged(password_hash, written):
    assert hash_forms.stored_form(password_hash) == written


# The first is from Django 5.2.20's make_password(None). Early versions wrote only the mark.
@pytest.mark.parametrize("unusable", ["!zYFbk7rpHtdS7zzG6mZqvprtrZTfYpmKDA7yi2Dj", "!"])
def test_djangos_unusable_password_is_no_password_and_no_error(world, users, unusable):
    assert hash_forms.means_no_password(unusable)
    report = users.load(row(unusable))
    assert (report["added"], report["faults"]) == (1, {})
    assert attempt(world, unusable).status == 400
    assert imported_hashes.PREFIX not in str(world.items())


@pytest.mark.parametrize(
    "text",
    [
        "!a plain password",
        "AQAAAAplainpassword",
        "A" * 68,
        base64.b64encode(bytes(32)).decode(),
        base64.b64encode(bytes(50)).decode(),
        base64.b64encode(b"\x01" + bytes(range(48))).decode(),
        base64.b64encode(b"\x01" + bytes(range(60))).decode(),
        aspnet_with(1, 3),  # there is no fourth digest
        MD5[-32:],
        "sha1$salt$1$" + "0" * 40,
        "scrypt:32768:8:1$salt$" + "0" * 128,
    ],
)
def test_other_text_is_not_taken_for_a_hash(text):
    assert hash_forms.stored_form(text) is None
    assert not hash_forms.means_no_password(text)


@pytest.mark.parametrize("scheme", ["bcrypt", "PBKDF2", "MD5"])
def test_nobody_signs_in_with_the_hash_of_an_empty_password(world, users, scheme):
    derived = base64.b64encode(hashlib.pbkdf2_hmac("sha256", b"", b"salt", 1)).decode()
    hashes = {
        "bcrypt": bcrypt.hashpw(b"", bcrypt.gensalt(4)).decode(),
        "PBKDF2": f"pbkdf2_sha256$1$salt${derived}",
        "MD5": "md5$salt$" + hashlib.new("md5", b"salt", usedforsecurity=False).hexdigest(),
    }
    assert users.load(row(hashes[scheme]))["added"] == 1
    assert {attempt(world, each).status for each in ("", "\0", "\0" * 72 + "x")} == {400}


def test_the_first_of_two_steps_replaces_the_hash(world, users):
    world.configure(EVERYTHING)
    users.load(f"username,email,password_hash\nann,ann@example.com,{BCRYPT}\n")
    assert ok(attempt(world, TYPED, method=TWO))["authenticationCompleted"] is False
    assert stored(world, users).startswith("$argon2id$")


def test_rezolves_login_replaces_the_hash(world, users):
    world.configure('signin.rezolve_login = {client = "mobile", integration = "rezolve"}')
    users.load(f"username,email,password_hash\nann,ann@example.com,{BCRYPT}\n")
    body = {"username": "ann", "password": TYPED, "deviceId": "phone"}
    ok(world.post("/v2/credentials/login", json=body))
    assert stored(world, users).startswith("$argon2id$")


@pytest.mark.parametrize("order", [1, -1])
def test_auth0s_hashes_and_profiles_make_one_user_in_either_order(world, users, order):
    contact = {"email": "ann@example.com", "email_verified": False}
    hashes = {"_id": {"$oid": "a1"}, "passwordHash": BCRYPT, "connection": "db", "tenant": "t"}
    for each in [hashes, {"user_id": "auth0|a1", "blocked": True}][::order]:
        assert users.load(json.dumps(each | contact))["faults"] == {}
    [ann] = users.everyone()
    assert (ann["disabled"], ann["email_verified"]) == (True, False)
    users.ok("enable", ann["id"])
    ok(attempt(world, TYPED, "ann@example.com"))


@pytest.mark.parametrize(
    "export",
    [
        json.dumps(
            {
                "users": [
                    {"localId": "u", "email": "a@b.example", "passwordHash": HASH, "salt": SALT}
                ]
            }
        ),
        f"u,a@b.example,false,{HASH},{SALT},Ann{',' * 18}1508893925000,1508893925000,,\n",
    ],
    ids=["JSON", "CSV"],
)
def test_firebases_passwords_come_once_its_parameters_are_given(world, users, tmp_path, export):
    assert "--firebase-hash-config" in str(users.load(export)["warnings"])
    config = tmp_path / "hash_config.txt"
    options = ("--firebase-hash-config", config)
    config.write_text("rounds: 8")
    assert "base64_signer_key" in users.refused("import", users.path, *options)
    config.write_text(HASH_CONFIG)

    assert users.load(export, *options)["updated"] == 1

    assert KEY[:20] not in str(world.items())
    ok(attempt(world, FIREBASE_PASSWORD, "a@b.example"))


def test_a_hash_reaches_a_user_who_was_unlocked_and_signed_in_by_code_first(world, users):
    world.configure(EVERYTHING)
    ann = Person(world, password=None)
    users.ok("unlock", "ann")
    ann.sign_in("OTP")
    assert users.load(row(BCRYPT))["updated"] == 1
    ok(attempt(world, TYPED))


def test_an_old_file_restores_no_password(world, users):
    users.load(row(BCRYPT))
    users.ok("set-password", "ann", input=NEW_PASSWORD)
    assert users.load(row(BCRYPT), "--overwrite")["unchanged"] == 1
    users.ok("reset-factor", "ann", "PASSWORD")
    assert users.load(row(BCRYPT), "--overwrite")["unchanged"] == 1
    assert attempt(world, TYPED).status == 400


def test_a_user_who_stays_with_the_provider_gets_no_password(world, users):
    user = {"user_id": "auth0|1", "custom_password_hash": {"hash": {"value": ARGON2}}}
    users.load(json.dumps(user), "--upstream", "demo")
    assert "argon2" not in str(world.items())
    users.load(json.dumps(user | {"username": "ann"}))
    ok(attempt(world, TYPED))


@pytest.mark.parametrize(
    ("password_hash", "cause"),
    [
        (BCRYPT.replace("$04$", "$15$"), "bcrypt cost must be 4 to 14, not 15"),
        (BCRYPT[:-1], "damaged"),
        (ARGON2.replace("m=64", "m=262145"), "Argon2 memory"),
        (ARGON2.replace("m=64,t=2", "m=262144,t=5"), "Argon2 passes"),
        (ARGON2.replace("m=64,t=2,p=2", "m=4096,t=2,p=17"), "Argon2 parallelism"),
        (PASSLIB.replace("1000", "2000001"), "PBKDF2 iterations"),
        (PASSLIB[:-23], "length in bytes"),  # so short that many passwords would match it
        (PASSLIB + "é", "not base64"),
        (FBSCRYPT.replace("n=14", "n=15"), "mem_cost"),
        (FBSCRYPT.replace(HASH, HASH[:44]), "not made with this Firebase signer key"),
        (BCRYPT_SHA256.replace("$04$", "$15$"), "bcrypt cost"),
        (BCRYPT_SHA256[:-1], "damaged"),
        (ARGON2.replace("m=64,t=2,p=2", "p=2,t=5,m=262144"), "Argon2 passes"),
        (ARGON2.replace("p=2", "t=2"), "damaged"),
        (ARGON2.replace("p=2", "p=2,m=262145"), "damaged"),
        (ARGON2.replace("p=2", "p=0"), "Argon2 parallelism"),
        (PASSLIB.replace("1000", "l=20,i=2000001"), "PBKDF2 iterations"),
        (SCRYPT.replace("$64$", "$524288$"), "scrypt memory"),
        (SCRYPT.replace("$64$", "$131072$"), "scrypt parallelism must be 1 to 4, not 5"),
        (SCRYPT.replace("$64$", "$1$"), "scrypt work factor"),
        (SCRYPT.replace("$64$", "$65$"), "damaged"),
        (SCRYPT.replace("$8$5$", "$8$17$"), "scrypt parallelism"),
        (SCRYPT.replace("$8$5$", "$33$5$"), "scrypt block size"),
        (SCRYPT.replace("$8$5$", "$1$5$"), "scrypt block size"),
        (SCRYPT[:-72], "length in bytes"),
        (MD5[:-1], "damaged"),
        (MD5.replace("md5$", "md5$" + "s" * 500), "length must be"),
        (aspnet_with(5, 2_000_001), "PBKDF2 iterations"),
        (aspnet_with(5, 2**31), "PBKDF2 iterations"),
        (aspnet_with(5, 0), "PBKDF2 iterations"),
        (aspnet_with(9, 8), "salt length"),
        (aspnet_with(9, 64), "length in bytes"),
        (ASPNET[:44], "length in bytes"),
    ],
)
def test_a_costly_or_damaged_hash_refuses_its_row(users, password_hash, cause):
    fault = users.load(row(password_hash))["faults"][1]
    assert cause in fault
    assert password_hash[-12:] not in fault
    assert users.everyone() == []


def test_a_salt_that_is_not_text_is_damage():
    with pytest.raises(InvalidRequest, match="damaged"):
        hash_forms.stored_form(MD5.replace("md5$", "md5$\ud800"))


def test_a_cheap_hash_is_checked_no_faster_than_an_unknown_name(world, users, monkeypatch):
    users.load(row(PASSLIB))
    own_hashes = []
    monkeypatch.setattr(passwords, "hashed", own_hashes.append)
    assert stored(world, users).startswith(imported_hashes.PREFIX)
    for done, name in enumerate(("ann", "nobody"), 1):
        assert attempt(world, "wrong", name).status == 400
        assert len(own_hashes) == done
