"""An owner who signs in at a provider, on the real handlers. Their account is a day old."""

from collections import deque
from typing import NamedTuple

from core.signin.strength.owner import CHANGE, DELETE_IT, REPLACE, SIGN_IN
from harness import steps
from harness.signin_app import ok


class Provider(NamedTuple):
    issuer: str
    settings: dict
    claims: dict
    auth_time: str | None
    """It "moves" if the user can be asked to sign in again, "stays" if not, or is absent."""


def _oidc(name, auth_time, claims=(), **settings):
    issuer = f"https://{name}.example.com"
    settings = {"kind": "oidc", "issuer": issuer, "audience": ["app"], **settings}
    return Provider(issuer, settings, {"aud": "app", **dict(claims)}, auth_time)


PROVIDERS = {
    "google": Provider(
        "https://accounts.google.com", {"kind": "google", "audience": ["app"]}, {"aud": "app"}, None
    ),
    "dated": _oidc("dated", "moves"),
    "undated": _oidc("undated", None, gives_auth_time=False),
    "undeclared": _oidc("undeclared", None),
    "guest": _oidc("guest", "stays", {"is_anonymous": True}, allow_anonymous=True),
    "firebase-guest": Provider(
        "https://securetoken.google.com/ours",
        {"kind": "firebase", "project_id": "ours", "allow_anonymous": True},
        {"aud": "ours", "firebase": {"sign_in_provider": "anonymous"}},
        "stays",
    ),
    "new": _oidc("new", "moves"),
}
NEW = "new"
"""Where the owner has an identity that they have not linked yet."""


class Bearer(NamedTuple):
    upstream: str
    afresh: bool
    """The provider asked the user to sign in again. Otherwise its SDK renewed the token."""
    exchanged: bool


def configure(world):
    usual = {"client": "mobile", "jwks_url": world.provider.jwks_url}
    upstreams = {name: usual | each.settings for name, each in PROVIDERS.items()}
    world.configure({"upstreams": upstreams, "clients": {"mobile": {"allow_linking": True}}})


class Search:
    def __init__(self, rewindable, identities, lost=None):
        self.rewindable, self.world = rewindable, rewindable.world
        self.identities, self.lost = identities, lost
        self.goals = [SIGN_IN, CHANGE, DELETE_IT] + [REPLACE] * bool(lost)
        self.unfair_demands = []
        """Each (path, description) that no token of the owner's could satisfy."""
        self._began = self.world.clock.now()
        first, *others = identities
        self.user_id = ok(steps.me(self.world, self._token(first)))["id"]
        for each in others:
            ok(self._link(self._token(first), each))
        self.world.clock.advance(steps.DAY)

    def relink(self):
        """Support has the account signed in by another identity of the owner's."""
        assert self.world.cli("users", "link", self.user_id, NEW, "ann").exit_code == 0
        self.world.clock.advance(1)

    def paths(self, depth):
        """Goal -> the moves that reach it, or None. The world is left as it was."""
        found, start = {}, self.rewindable.mark()
        seen, waiting = {self._linked()}, deque([((), start)])
        while waiting and len(found) < len(self.goals):
            path, rewind = waiting.popleft()
            for goal, move in self._successes(path, rewind):
                found.setdefault(goal, (*path, move))
                linked = self._linked()
                if self.lost and NEW in linked and self._is_shut_out(self.lost):
                    found.setdefault(REPLACE, (*path, move))
                if linked and linked not in seen and len(path) + 1 < depth:
                    seen.add(linked)
                    waiting.append(((*path, move), self.rewindable.mark()))
        start()
        return {goal: found.get(goal) for goal in self.goals}

    def _successes(self, path, rewind):
        """Each action that some token allows, with the world as it leaves it."""
        rewind()
        linked = self._linked()
        spare = NEW if NEW not in linked else "google"
        actions = [(SIGN_IN, "look", None), (CHANGE, "link", spare), (DELETE_IT, "delete", None)]
        if self.lost in linked:
            actions.append((CHANGE, "unlink", self.lost))
        for goal, verb, other in actions:
            demands = []
            for bearer in self._bearers(linked):
                rewind()
                reply = self._play(bearer, verb, other)
                if reply.status == 200:
                    yield goal, (bearer, verb, other)
                    break
                if reply.refusal == (401, "insufficient_user_authentication"):
                    demands.append(reply.json["error_description"])
            else:
                unfair = [each for each in demands if "support" not in each]
                self.unfair_demands += [((*path, verb), each) for each in unfair]

    def _bearers(self, linked):
        return [
            Bearer(name, afresh, exchanged)
            for name in sorted(linked - {self.lost})
            for afresh in [False, True][: 1 + (PROVIDERS[name].auth_time == "moves")]
            for exchanged in [True, False]
        ]

    def _play(self, bearer, verb, other):
        world, token = self.world, self._token(bearer.upstream, afresh=bearer.afresh)
        if bearer.exchanged:
            session = steps.exchange(world, token)
            if session.status != 200:
                return session
            token = session.json["access_token"]
        match verb:
            case "link":
                return self._link(token, other)
            case "unlink":
                return world.delete(f"/v1/me/identities/{other}", token=token)
            case "delete":
                return world.delete("/v1/me", token=token)
        reply = steps.me(world, token)
        assert reply.status != 200 or reply.json["id"] == self.user_id
        return reply

    def _link(self, token, upstream):
        body = {"subject_token": self._token(upstream, afresh=True)}
        return self.world.post("/v1/me/identities", token=token, json=body)

    def _is_shut_out(self, upstream):
        rewind = self.rewindable.mark()
        reply = steps.me(self.world, self._token(upstream, afresh=True))
        rewind()
        return reply.status != 200 or reply.json["id"] != self.user_id

    def _linked(self):
        users = [each for each in self.rewindable.stored("user") if each["id"] == self.user_id]
        issuers = {each["identity"]["issuer"] for user in users for each in user["identities"]}
        return frozenset(name for name, each in PROVIDERS.items() if each.issuer in issuers)

    def _token(self, upstream, *, afresh=False):
        provider = PROVIDERS[upstream]
        auth_time = self._began if provider.auth_time else None
        if afresh and provider.auth_time == "moves":
            auth_time = self.world.clock.now()
        claims = {"iss": provider.issuer, "auth_time": auth_time, "email": None, **provider.claims}
        return self.world.provider.token("ann", **claims)
