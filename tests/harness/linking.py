"""A stack whose users may have several providers: Google, Apple, and the stand-in `demo`."""

from harness.signin_app import ok

MFA = ["pwd", "mfa"]
_USUAL = {
    # Google sends no auth_time. Neither provider has the staff number that `demo` maps.
    "google": {"iss": "https://accounts.google.com", "auth_time": None},
    "apple": {"iss": "https://appleid.apple.com"},
    "demo": {},
}


def allow_linking(world):
    keys = {"jwks_url": world.provider.jwks_url, "audience": [world.provider.audience]}
    upstreams = {name: {"kind": name, "client": "mobile", **keys} for name in ("google", "apple")}
    world.configure({"upstreams": upstreams, "clients": {"mobile": {"allow_linking": True}}})


def token(world, upstream, sub="ann", **claims):
    return world.provider.token(sub, **_USUAL[upstream] | claims)


def link(world, own_token, subject_token, **options):
    body = {"subject_token": subject_token}
    return world.post("/v1/me/identities", token=own_token, json=body, **options)


def unlink(world, own_token, upstream):
    return world.delete(f"/v1/me/identities/{upstream}", token=own_token)


def user_id(world, own_token):
    return ok(world.get("/v1/me", token=own_token))["id"]
