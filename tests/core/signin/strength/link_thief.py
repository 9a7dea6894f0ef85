"""A thief with one stolen thing and identities of their own, on the real handlers.

The victim signs in at `demo` or at Google. The thief has an identity at Apple, and one at whichever
of those two the victim does not use. Both of the thief's always show two factors, just now.
"""

import json
from collections import deque
from typing import NamedTuple

from harness import linking, steps
from harness.linking import MFA
from harness.signin_app import ok

EMAIL, STAFF_NUMBER = "victim@example.com", "E-victim"
MAX_AGE, RECENT = 300, 600
_DEMANDS = {"two-factors": {"require_two_factors": True}, "fresh": {"max_auth_age": MAX_AGE}}
_SOURCES = {"id": "id", "email": "email", "number": "attributes.enterprise_id"}
GUARDED = {
    f"{demand}-{name}": {"kind": "hmac", "subject": source, **settings}
    for demand, settings in _DEMANDS.items()
    for name, source in _SOURCES.items()
}


class Theft(NamedTuple):
    thing: str
    """Of the victim's one-factor sign-in: "token" is the provider's, or "access" or "refresh"."""
    age: int = 0
    upstream: str = "demo"
    auth_time: bool = True
    audience: bool = False
    victim: str = "has subjects"
    """Or "has an account", or "is new", if Mintgate has not seen them yet."""

    @property
    def may_add_an_identity(self):
        """The known exception. Google cannot say when a user signed in, so its `iat` counts."""
        is_dated = self.auth_time or self.upstream == "google"
        return is_dated and self.age <= RECENT and not self.audience

    def could_meet(self, integration):
        return integration.startswith("fresh") and self.auth_time and self.age <= MAX_AGE


class Hands(NamedTuple):
    """What the thief holds, besides the two identities."""

    bearers: dict
    refresh_token: str | None = None
    waited: bool = False
    owner_came: bool = False


def configure(world):
    linking.allow_linking(world)
    client = {"audiences": [steps.API], "include_issuer_audience": True}
    world.configure({"integrations": GUARDED, "clients": {"mobile": client}})
    for name in GUARDED:
        world.set_secret(name, {"secret": name.ljust(32, "s")})


class Search:
    def __init__(self, rewindable, theft):
        self.rewindable, self.world, self.theft = rewindable, rewindable.world, theft
        self.own = ("apple", "google" if theft.upstream == "demo" else "demo")
        self._events = self.world.listen()
        self.victims_id, self.states, self.moves = None, 0, 0

    def findings(self, depth):
        """Each (property, path) that fails within `depth` moves, shortest first."""
        hands = self._steal()
        seen, waiting = {self._state(hands)}, deque([((), hands, self.rewindable.mark())])
        while waiting:
            path, hands, rewind = waiting.popleft()
            self.states += 1
            rewind()
            live = self._live(hands)
            yield from ((each, path) for each in self._judge(hands, live))
            for move in self._moves(hands, live) if len(path) < depth else ():
                rewind()
                after, untold = self._play(hands, *move)
                if untold:
                    yield "a link is told", (*path, move)
                if (state := self._state(after)) not in seen:
                    seen.add(state)
                    waiting.append(((*path, move), after, self.rewindable.mark()))
            self.world.calls.clear()

    def _steal(self):
        world, theft = self.world, self.theft
        if theft.victim != "is new":
            self.victims_id = linking.user_id(world, self._owners_token())
        if theft.victim == "has subjects":
            self._subjects_of(self._owners_token())
        token = self._victims_token(auth_time=world.clock.now() if theft.auth_time else None)
        if theft.thing == "token":
            hands = Hands({"stolen": token})
        else:
            asked = {"audience": steps.API} if theft.audience else {}
            session = ok(steps.exchange(world, token, **asked))
            hands = Hands({"stolen": session["access_token"]})
            if theft.thing == "refresh":
                hands = Hands({}, session["refresh_token"])
        world.clock.advance(theft.age)
        return hands

    def _moves(self, hands, live):
        """Returning after a deletion is no move of its own: any use of an identity does it."""
        tokens = [*self.own, *["stolen"] * (self.theft.thing == "token")]
        for bearer, user in live.items():
            yield from (("link", bearer, each) for each in tokens if each != bearer)
            if len(user["identities"]) > 1:
                yield from (("unlink", bearer, each["upstream"]) for each in user["identities"])
            yield "delete", bearer
        yield from (("exchange", each) for each in tokens if each in ("stolen", "apple"))
        if hands.refresh_token:
            yield ("refresh",)
        if not hands.waited:
            yield ("wait",)
        if not hands.owner_came:
            yield ("the owner signs in",)

    def _play(self, hands, verb, bearer=None, other=None):
        """Gives what the thief then holds, and whether a link was made without an event."""
        world, token = self.world, bearer and self._token(hands, bearer)
        self.moves += 1
        untold = False
        match verb:
            case "link":
                untold = self._link_is_untold(token, self._token(hands, other))
            case "unlink":
                linking.unlink(world, token, other)
            case "delete":
                world.delete("/v1/me", token=token)
            case "exchange":
                hands = _with_session(hands, f"{bearer}'s session", steps.exchange(world, token))
            case "refresh":
                hands = self._refreshed(hands)
            case "wait":
                world.clock.advance(RECENT + 1)
                hands = hands._replace(waited=True)
            case "the owner signs in":
                steps.me(world, self._owners_token())
                hands = hands._replace(owner_came=True)
        world.clock.advance(1)
        return hands, untold

    def _link_is_untold(self, token, subject_token):
        stream = self.world.cloud.emulator.stream
        stream.records.clear()  # of moves that have been taken back
        heard, before = len(self._events()), self._links()
        if linking.link(self.world, token, subject_token).status != 200:
            return False
        events = self._events()[heard:]
        # The caller's own first visit makes a user, and that is another event.
        kinds = [each["type"] for each in events]
        told = kinds.count("identity.linked") + kinds.count("user.created")
        return told != self._links() - before

    def _links(self):
        return sum(len(each["identities"]) for each in self.rewindable.stored("user"))

    def _refreshed(self, hands):
        reply = steps.refresh(self.world, {"refresh_token": hands.refresh_token})
        return _with_session(hands, "stolen's session", reply)

    def _live(self, hands):
        """The user whom each of the thief's tokens signs in."""
        names = (*hands.bearers, *self.own)
        replies = {name: steps.me(self.world, self._token(hands, name)) for name in names}
        return {name: reply.json for name, reply in replies.items() if reply.status == 200}

    def _judge(self, hands, live):
        victims = {self.victims_id, EMAIL, STAFF_NUMBER} - {None}
        got = {
            integration
            for bearer in live
            for integration, subject in self._subjects_of(self._token(hands, bearer)).items()
            if subject in victims
        }
        if not all(map(self.theft.could_meet, got)):
            yield "no stronger"
        if not self.theft.may_add_an_identity and self._outlives_a_sign_out(hands):
            yield "no longer"

    def _outlives_a_sign_out(self, hands):
        world, owners = self.world, self._owners_token()
        owner = linking.user_id(world, owners)
        ok(world.post("/v1/logout", token=owners, json={"everywhere": True}))
        world.clock.advance(1)
        later = self._live(self._refreshed(hands) if hands.refresh_token else hands)
        took_the_account = self.victims_id not in (None, owner)
        return took_the_account or owner in [each["id"] for each in later.values()]

    def _subjects_of(self, token):
        reply = self.world.post("/v1/tokens", token=token, json={"integrations": list(GUARDED)})
        return {name: each.get("subject") for name, each in ok(reply)["tokens"].items()}

    def _token(self, hands, name):
        if name not in self.own:
            return hands.bearers[name]
        # Once the subjects are bound, it must not help that a lax provider says the same of both.
        is_bound = self.theft.victim == "has subjects"
        number = STAFF_NUMBER if self.theft.upstream == "demo" else None  # Google gives none
        said = {"email": EMAIL, "employee_no": number}
        claims = (said if is_bound else dict.fromkeys(said)) | self._strong()
        return linking.token(self.world, name, "thief", algorithm="ES256", **claims)

    def _owners_token(self):
        return self._victims_token(**self._strong())

    def _victims_token(self, **claims):
        return linking.token(self.world, self.theft.upstream, "victim", algorithm="ES256", **claims)

    def _strong(self):
        return {"amr": MFA, "auth_time": self.world.clock.now()}

    def _state(self, hands):
        """All that is stored and held, without the random IDs and the times."""
        stored = self.rewindable.stored
        users = {each["id"]: self._outline(each) for each in stored("user")}
        lasting = [
            [each["digest"], users.get(each["user_id"]), each.get("heirs")]
            for each in stored("link") + stored("subject")
        ]
        ended = [each["digest"] for each in stored("link") if each["signed_out_at"]]
        sessions = {
            json.dumps([users.get(each["user_id"]), *map(each["sign_in"].get, _STRENGTH)])
            for each in stored("session")
        }
        held = sorted(hands.bearers), hands.waited
        return json.dumps([sorted(map(json.dumps, lasting)), sorted(ended), sorted(sessions), held])

    def _outline(self, user):
        identities = [each | {"link_id": bool(each["link_id"])} for each in user["identities"]]
        return user["id"] == self.victims_id, identities, user["email"], user["attributes"]


_STRENGTH = ("upstream", "amr", "time_known")


def _with_session(hands, name, reply):
    if reply.status != 200:
        return hands
    hands = hands._replace(bearers=hands.bearers | {name: reply.json["access_token"]})
    is_victims = name.startswith("stolen")
    return hands._replace(refresh_token=reply.json["refresh_token"]) if is_victims else hands
