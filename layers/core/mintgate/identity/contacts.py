"""Changing a username, an email or a phone, with all that follows from it.

Every value must have been checked by `accounts` already.
"""

from dataclasses import replace

from mintgate.identity import former_values, names, phone_numbers
from mintgate.identity.edit import Edit
from mintgate.records.factors import EMAIL, PHONE, SMS, Factors
from mintgate.records.users import User


def set_username(edit: Edit, username: str | None, *, chosen: bool | None) -> None:
    """`chosen` says that the holder picked it. False means that an operator vouches for it."""
    user = edit.user
    if (username, chosen) != (user.username, user.username_chosen):
        edit.user = replace(
            user, username=username, username_chosen=chosen, username_from_provider=False
        )


def set_email(
    edit: Edit, email: str | None, *, verified: bool | None = None, rests_on: tuple[str, ...] = ()
) -> None:
    """Pass None to remove it. Unless `verified` says otherwise, a new address counts as verified.

    `rests_on` is for an address that the user gave: the roots of the sign-in in which they did.
    """
    old = edit.user
    is_new = not names.is_same(email, old.email)
    if verified is None:
        verified = is_new or old.email_verified
    verified = verified and email is not None
    may_recover = old.email_may_recover and not (is_new or verified)
    edit.user = replace(old, email=email, email_verified=verified, email_may_recover=may_recover)
    if is_new:
        _move_username(edit, old.email, email)
    if old.email and email is None:
        note_withdrawal(edit, "email")

    lost_mailbox = old.email_verified and (is_new or not verified)
    gained_mailbox = verified and (is_new or not old.email_verified)
    if lost_mailbox or gained_mailbox:
        edit.factors = replace(edit.factors, email_rests_on=rests_on)
        _move_factor(edit, EMAIL, rests_on if verified else None)
    if lost_mailbox and not old.upstream:
        edit.sign_out()  # whoever reads the old mailbox may have signed in with it


def set_phone(edit: Edit, phone: str | None) -> None:
    """Pass None to remove it. Only a verified number is ever stored."""
    old = edit.user
    edit.user = replace(old, phone=phone)
    if phone == old.phone or phone_numbers.is_same(phone, old.phone):
        return
    _move_factor(edit, SMS, () if phone else None)
    edit.factors = replace(edit.factors, phone_rests_on=()).without_doubtful_codes(PHONE)
    if phone is None:
        note_withdrawal(edit, "phone")
    # A lost phone must always be removable, so a number that is the only name stays as that.
    if phone or old.verified_email or old.upstream:
        _move_username(edit, old.phone, phone)


def is_former_contact(user: User, username: str, email: str | None, phone: str | None) -> bool:
    """Whether a username that comes with these contacts is one that has moved on with them.

    A repeated request, or a file, may still hold the old address as the username beside the new.
    """
    is_given_again = names.is_same(username, email) or names.is_same(username, phone)
    has_moved = former_values.includes(user, "username", username)
    return has_moved and not is_given_again


def catch_up_with_provider(edit: Edit) -> None:
    """For a user who is being unlinked. Their provider may have replaced the email meanwhile."""
    user = edit.user = replace(edit.user, email_may_recover=False)
    was_replaced = former_values.includes(user, "username", user.username)
    if was_replaced and user.username_chosen and not names.is_same(user.username, user.email):
        set_username(edit, None, chosen=None)
    if not user.verified_email:
        _move_factor(edit, EMAIL, None)


def set_factors(edit: Edit, factors: Factors) -> None:
    """Removing the SMS factor removes the number too, or a lost phone could still get codes."""
    had_sms = any(each.id == SMS for each in edit.factors.of("OTP"))
    edit.factors = factors
    if had_sms and not any(each.id == SMS for each in factors.of("OTP")):
        set_phone(edit, None)


def _move_username(edit: Edit, old_contact: str | None, new_contact: str | None) -> None:
    """A username that is an address or a number goes with it, so its next holder can have it."""
    user = edit.user
    if user.username is None or user.username_from_provider:
        return
    if not names.is_same(user.username, old_contact):
        return
    edit.user = former_values.adding(user, "username", user.username)
    set_username(edit, new_contact, chosen=True if new_contact else None)


def note_withdrawal(edit: Edit, contact: str) -> None:
    """So that no import gives the user this contact again."""
    edit.user = replace(edit.user, withdrawn=tuple(sorted({*edit.user.withdrawn, contact})))


def _move_factor(edit: Edit, channel: str, rests_on: tuple[str, ...] | None) -> None:
    """If the channel is enrolled, it now rests on these roots. With None, it has no address."""
    enrolled = [each for each in edit.factors.of("OTP") if each.id == channel]
    if rests_on is None:
        edit.factors = edit.factors.without("OTP", channel)
    elif enrolled:
        edit.factors = edit.factors.including(replace(enrolled[0], rests_on=rests_on))
