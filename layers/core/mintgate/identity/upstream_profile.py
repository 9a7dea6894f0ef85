"""What a provider's token changes in its user's profile.

The user's first identity keeps the profile up to date, and any other fills only what it lacks.
What a token omits is kept, because access tokens often carry no profile.
"""

from dataclasses import replace

from mintgate.identity import former_values
from mintgate.identity.assertions import UpstreamAssertion
from mintgate.records.users import User, fold


def updated(user: User, assertion: UpstreamAssertion) -> User:
    if assertion.identity != user.upstream:
        return _filled_in(user, assertion)
    changed = _overwritten(user, assertion)
    if changed == user or assertion.issued_at < user.profile_as_of:
        return user
    return replace(changed, profile_as_of=assertion.issued_at)


def _overwritten(user: User, assertion: UpstreamAssertion) -> User:
    user = replace(user, attributes={**user.attributes, **assertion.attributes})
    if user.username_chosen and assertion.username and assertion.username == user.username:
        user = replace(user, username_from_provider=True)
    email, verified = assertion.email, assertion.email_verified
    is_new = bool(email) and fold(email or "") != fold(user.email or "")
    if is_new and user.username and fold(user.username) == fold(user.email or ""):
        # No function that takes these tokens may free a name, so the old address stays as the
        # username until an unlink. It no longer shows who the user is.
        user = former_values.adding(user, "username", user.username)
        user = replace(user, username_chosen=True)
    # If the token does not say whether the email is verified, keep what an operator has set.
    if is_new or (email and verified is not None):
        user = replace(user, email=email, email_verified=bool(verified))
    return user


def _filled_in(user: User, assertion: UpstreamAssertion) -> User:
    user = replace(user, attributes={**assertion.attributes, **user.attributes})
    if assertion.email and assertion.email_verified and not user.email:
        user = replace(user, email=assertion.email, email_verified=True)
    return user
