"""How providers mark a token that has no person behind it.

Every mark is looked for in every token, because a plain `oidc` table can name any provider. Each
is therefore narrow enough that no other provider's user has it.
"""

import re

from mintgate.upstreams.claims import Claims, firebase_claim, text


def machine_mark(claims: Claims) -> str | None:
    """What shows that a client got this token for itself, if anything does."""
    sub = text(claims, "sub")
    for client in ("client_id", "azp", "cid"):  # RFC 9068 section 2.2, Google and Okta
        if sub and claims.get(client) == sub:
            return f"sub is its {client}"
    if sub.endswith("@clients") or claims.get("gty") == "client-credentials":
        return "Auth0's sub ends in @clients, or gty names the grant"
    if is_okta_access(claims) and "uid" not in claims:
        return "Okta's access token has no uid"
    if _is_entra_app(claims):
        return "Entra's idtyp, oid or lack of scp marks it as app-only"
    if any(text(claims, name).endswith(".gserviceaccount.com") for name in ("email", "azp")):
        return "email or azp is a Google service account"
    if _is_keycloak_client(claims):
        return "jti, clientHost or preferred_username is that of a Keycloak service account"
    if claims.get("role") in ("service_role", "anon"):
        return f"Supabase's role is {claims['role']}"
    if re.fullmatch(r"mch_[0-9A-Za-z]+", sub):
        return "sub is a Clerk machine"
    return None


def is_anonymous(claims: Claims) -> bool:
    """Supabase's and Firebase's guests, of whom anyone can make any number."""
    return (
        claims.get("is_anonymous") is True
        or firebase_claim(claims, "sign_in_provider") == "anonymous"
    )


def is_only_a_guest(claims: Claims) -> bool:
    """Such a user can never sign in again. A session stays anonymous after they gain a way to."""
    return is_anonymous(claims) and not firebase_claim(claims, "identities")


def is_okta_access(claims: Claims) -> bool:
    return "cid" in claims and text(claims, "jti").startswith("AT.")


def is_b2c(claims: Claims) -> bool:
    """Azure AD B2C names its policy in `tfp` or `acr`, and ends its issuer with a slash."""
    return (
        "tfp" in claims
        or text(claims, "acr").lower().startswith("b2c_")
        or text(claims, "iss").endswith("/v2.0/")
    )


def _is_keycloak_client(claims: Claims) -> bool:
    """Recent versions name the grant in `jti`. The other marks need mappers, which can be off."""
    return (
        re.match(r"[a-z]{4}cc:", text(claims, "jti")) is not None
        or "clientHost" in claims
        or text(claims, "preferred_username").startswith("service-account-")
    )


def _is_entra_app(claims: Claims) -> bool:
    if claims.get("idtyp") in ("app", "device"):  # an optional claim, so its absence says nothing
        return True
    client_proof = claims.get("azpacr", claims.get("appidacr"))  # "0" for a public client
    is_own_subject = "oid" in claims and claims["oid"] == claims.get("sub")
    if is_b2c(claims):  # where a user's `sub` is their `oid` too, and an app has `scp` too
        return is_own_subject and client_proof in ("1", "2")
    return (is_own_subject and "tid" in claims) or (bool(client_proof) and "scp" not in claims)
