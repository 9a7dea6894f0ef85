"""Adding a factor to an account, so that it is worth no more than the sign-in that added it."""

from dataclasses import replace

from mintgate.identity import contacts
from mintgate.identity.caller import Caller
from mintgate.identity.edit import Edit
from mintgate.records.factors import RECOVERY_CODE, Factor, Factors
from mintgate.records.sessions import SignIn
from mintgate.signin.policy import account_changes, strength
from mintgate.signin.policy.strength import Roots


def add(
    edit: Edit, caller: Caller, factor: Factor, phone: str | None, second: SignIn | None
) -> Factor | None:
    """Return the factor as stored, or None if only the phone number was set.

    The edit must hold the factors that `account_changes.authorize` gave. `phone` is where an SMS
    factor was confirmed.
    """
    service, before = edit.service, edit.factors
    proved = account_changes.proved_roots(caller, second)
    # Rule 3 is not applied to recovery codes, since the owner would not notice a thief's.
    if factor.method == RECOVERY_CODE:
        factor = _resting_on(factor, proved)
        edit.factors = before.including(factor)
        return factor

    roots = account_changes.rests_on(service, caller, before, second)
    if factor.method == "OTP" and phone in (None, edit.user.phone):
        # The session did not create this contact, so its code was a further proof.
        proved &= strength.contact_roots(before, factor.id)
        roots &= proved
    factor = _resting_on(factor, roots.union(factor.rests_on))
    if phone:
        contacts.set_phone(edit, phone)
        edit.factors = replace(edit.factors, phone_rests_on=factor.rests_on)
        # A code is a second factor only after a password. Without one, only the number changes.
        as_factor = edit.factors.including(factor)
        if not strength.ways(service, caller.client.signin, edit.user, as_factor):
            return None
    if not before.enrolled:
        edit.factors = _with_codes_settled(edit.factors, proved, roots)
    edit.factors = edit.factors.including(factor).with_strong_client(caller.client.id)
    return factor


def _with_codes_settled(factors: Factors, proved: Roots, roots: Roots) -> Factors:
    """Codes become as strong as a first factor, if whoever made them could have enrolled it too.

    Any other codes may be a thief's, and would be a way round that factor.
    """
    codes = factors.one(RECOVERY_CODE)
    if codes and proved.issuperset(codes.rests_on):
        return factors.including(_resting_on(codes, roots.intersection(codes.rests_on)))
    return factors.without(RECOVERY_CODE)


def _resting_on(factor: Factor, roots: Roots) -> Factor:
    return replace(factor, rests_on=tuple(sorted(roots)))
