"""An imported address that nobody has proved, and to which codes are sent all the same."""

from dataclasses import replace

from mintgate.identity import contacts
from mintgate.identity.edit import Edit


def accept_proof(edit: Edit, *, after_password: bool) -> None:
    """Someone has shown that they read the user's mail, so the address is verified from now on.

    A stranger may have made the account with this address. So unless the same person has also given
    its password, every other way in is removed, and every session ends.
    """
    if edit.user.email_verified:
        return
    contacts.set_email(edit, edit.user.email, verified=True)
    if after_password:
        return
    factors = edit.factors
    had_second_root = factors.had_second_root or bool(factors.one("PASSWORD") or edit.user.phone)
    edit.factors = replace(
        factors,
        held=(),
        declined=(),
        networks=(),
        known_networks=(),
        strong_clients=(),
        password_removed=True,  # even if there was none yet, since a later import may bring one
        had_second_root=had_second_root,
    )
    contacts.set_phone(edit, None)
    contacts.note_withdrawal(edit, "phone")
    edit.sign_out()
