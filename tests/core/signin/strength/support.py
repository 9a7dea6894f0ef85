"""The cases in which only support can help an owner, and what support does.

They are general rules, which call nothing in the product. The owner's search must find
exactly these.
"""

from collections.abc import Callable
from typing import NamedTuple

from core.signin.strength import moves
from core.signin.strength.owner import CHANGE, DELETE_IT, LOSSES, REGAIN, REPLACE, SIGN_IN
from harness.signin_app import TWO

_OWN_ROOT = {"app": "phone", "passkey": "key", "second passkey": "key"}


class Facts:
    """What support can see of a case, in the stack's settings and the user's record."""

    def __init__(self, stack, case):
        settings, account = stack["clients"]["mobile"], case.before
        self.first = set(settings["signin_methods"])
        self.second = set()
        if TWO in self.first:
            self.second = {*(settings["second_factors"] or moves.METHOD_OF.values())}
            self.second.add("RECOVERY_CODE")
        self.client_demands_two = settings["require_second_factor"] == "always"
        self.stack_demands_two = (
            self.client_demands_two
            or stack["integrations"]["ims"]["require_two_factors"]
            or stack["clients"]["staff"] is not None
        )
        self.lost, self.left = account.holds & LOSSES[case.loss], case.left
        self.is_staff = any(move.client == "staff" for move in case.shape.history)
        self.was_reset = moves.RESET in case.shape.history
        self.turned_off = set(account.factors.declined)
        self.rests_on = {
            {"EMAIL": "mailbox", "SMS": "phone"}.get(each.id, each.id): set(each.rests_on)
            for each in account.factors.held
        }
        self.enrolled = self.rests_on.keys() - {"password", "codes"}
        self.mail_clears_the_rest = (
            account.unverified == "imported-with-reset" and not self.enrolled
        )
        self.unproved = set()
        if account.unverified == "imported" or (account.unverified and self.enrolled):
            self.unproved = {"mailbox"}

    @property
    def usable(self):
        """The first reset of an imported password removes every other way in."""
        must_reset = "password" in self.lost and self.mail_clears_the_rest
        return self.left & {"mailbox"} if must_reset else self.left

    @property
    def takes_passwords(self):
        return bool(self.first & {"PASSWORD", TWO})

    def taken(self, things, methods):
        """Those of these things that prove one of these methods."""
        on = methods - self.turned_off
        proving = {each for each in things - self.unproved if moves.METHOD_OF[each] in on}
        if "mailbox" in things - self.unproved and "MAGICLINK" in on:
            proving.add("mailbox")
        return proving - {"password"}

    def roots(self, thing):
        """What a thief could have had instead. A passkey's PIN is a second thing."""
        own = set() if thing.endswith("passkey") else {_OWN_ROOT.get(thing, thing)}
        return own | self.rests_on.get(thing, set())

    def sign_ins(self, things, *, may_reset=True):
        """The roots of each sign-in that these things make, with a reset if they need one."""
        whole = self.left | self.lost
        alone, second = self._alone(things), self._after_password(things)
        # A recovery code stands in only for a step that the account has at this client.
        if "codes" in things and self._alone(whole):
            alone.add("codes")
        if "codes" in things and self._after_password(whole):
            second.add("codes")
        found = {(each,): self.roots(each) for each in alone}
        if "password" in things:
            password = self.roots("password")
        elif may_reset and "mailbox" in things - self.unproved:
            password = {"password", "mailbox"}
        else:
            return found
        if "PASSWORD" in self.first and not self.enrolled:
            found["password",] = password
        for each in second - password:
            found["password", each] = password & self.roots(each)
        return found

    def _alone(self, things):
        if self.enrolled:
            return self.taken((things & self.enrolled) - {"mailbox", "phone"}, self.first)
        password = things & {"password"} if "PASSWORD" in self.first else set()
        return self.taken(things, self.first) | password

    def _after_password(self, things):
        chosen = things & self.enrolled if self.enrolled else things
        return self.taken(chosen - {"codes"}, self.second)


def _has_no_way_in(facts):
    """Nothing that is left signs in at their client, as when their only factor is lost."""
    return not facts.sign_ins(facts.left)


def _lacks_two_that_the_client_demands(facts):
    return facts.client_demands_two and all(facts.sign_ins(facts.usable).values())


def _has_used_the_staff_client(facts):
    """They once gave two factors there, so a change needs two, which their own client lacks."""
    offered_here = facts.sign_ins(facts.left | facts.lost).values()
    can_reset = "password" in facts.lost and facts.takes_passwords
    return facts.is_staff and all(offered_here) and not can_reset


def _lost_part_of_the_strongest_sign_in(facts):
    """They can sign in, but a change demands a sign-in that needs what was lost."""
    if not (facts.enrolled or facts.stack_demands_two):
        return False
    if facts.lost == {"password"} and "mailbox" in facts.left - facts.unproved:
        return False
    whole = facts.sign_ins(facts.left | facts.lost, may_reset=False)
    demanded = [roots for way, roots in whole.items() if "codes" not in way]
    could_follow_password = ("password", "codes") in whole

    def is_enough(way, roots):
        with_password = "password" in way or not could_follow_password
        excused = {"codes"} if "codes" in way and with_password else set()
        return not any(each < roots - excused for each in demanded)

    return not any(is_enough(*each) for each in facts.sign_ins(facts.left).items())


def _forgot_another_clients_password(facts):
    """Two factors may remove it, and a passkey gives them if two contacts or rule 3 enrol it."""
    can_enrol_in_full = {"mailbox", "phone"} <= facts.left - facts.unproved or facts.rests_on.get(
        "password"
    )
    can_remove_it = facts.mail_clears_the_rest or ("PASSKEY" in facts.first and can_enrol_in_full)
    return "password" in facts.lost and not facts.takes_passwords and not can_remove_it


def _has_one_root_left(facts):
    """All that they can still prove, a thief of one thing could prove too."""
    if facts.lost == {"codes"} and not facts.was_reset:  # then it never had more, and may add one
        return False
    taken = facts.taken(facts.usable, facts.first | facts.second | {"RECOVERY_CODE"})
    taken |= facts.usable & ({"password", "mailbox"} - facts.unproved)
    return bool(set.intersection(*map(facts.roots, taken)))


class Row(NamedTuple):
    case: str
    applies: Callable[[Facts], bool]
    cannot: set[str]


CHANGES = {REPLACE, CHANGE, DELETE_IT, REGAIN}
ROWS = [
    Row("no way in", _has_no_way_in, {SIGN_IN, *CHANGES}),
    Row("one of two demanded", _lacks_two_that_the_client_demands, {SIGN_IN, *CHANGES}),
    Row("has used the staff client", _has_used_the_staff_client, CHANGES),
    Row("lost part of the strongest sign-in", _lost_part_of_the_strongest_sign_in, CHANGES),
    Row("another client's password", _forgot_another_clients_password, {REPLACE}),
    Row("one root left", _has_one_root_left, {REGAIN}),
]


def row_for(facts, goals):
    """The first row that applies, and keeps this owner from one of these goals."""
    return next((row for row in ROWS if row.cannot & set(goals) and row.applies(facts)), None)


def commands(facts):
    """Support replaces what was lost, and gives an account that never suited its client more."""
    restoring = {
        "password": "set-password",
        "mailbox": "set --email",
        "phone": "set --phone",
        "app": "reset-factor TOKEN",
        "key": "reset-factor PASSKEY",
        "passkey": "reset-factor PASSKEY",
        "codes": "reset-factor RECOVERY_CODE",
    }
    found = {restoring[each] for each in facts.lost}
    whole = facts.sign_ins(facts.left | facts.lost).values()
    if not whole or (facts.client_demands_two and all(whole)):
        found |= {"set-password", "set --email"}
    if facts.was_reset and can_use_a_temporary_code(facts):
        found.add("temp-code")  # a new password would leave the account with one root
    return sorted(found)


def can_use_a_temporary_code(facts):
    return "password" in facts.left and "TEMP_ACCESS_CODE" in facts.second


def beyond_commands(facts):
    """What the owner may still be unable to do for themself, whatever commands support runs."""
    if facts.is_staff and not facts.second:  # so support makes each change for them
        return CHANGES
    if facts.was_reset and "TEMP_ACCESS_CODE" not in facts.second:  # until a client takes one
        return {REGAIN}
    return set()


def may_be_demanded(facts, demand):
    """The proofs that are demanded although the owner's client does not offer them."""
    return facts.is_staff or demand.path[-1] == moves.Move("remove", "PASSWORD")
