"""Sign-in times that a provider gives only to the minute, as Clerk does.

Each of a session's tokens then puts the sign-in at another second, up to a minute late. So some
would outlive a sign-out in that minute. Counting every one as a minute earlier would instead refuse
a user who signs straight in again. So a sign-in keeps the time at which it was first seen.
"""

from dataclasses import replace

from mintgate.common import digests
from mintgate.identity.assertions import UpstreamAssertion
from mintgate.records.sessions import SignIn
from mintgate.records.users import UpstreamLink

_MINUTE = 60
_REMEMBERED = 20


def sign_in_of(assertion: UpstreamAssertion, link: UpstreamLink | None) -> SignIn:
    first_seen = _first_seen(assertion, link) if link else None
    if first_seen is None:
        return assertion.sign_in
    return replace(assertion.sign_in, at=min(first_seen, assertion.sign_in.at))


def remembering(assertion: UpstreamAssertion, link: UpstreamLink) -> UpstreamLink:
    """Only a sign-in in its first minute is remembered. An older one is never dated after now."""
    is_young = assertion.issued_at - assertion.sign_in.at < _MINUTE
    if not (assertion.rough_session and is_young) or _first_seen(assertion, link) is not None:
        return link
    seen = {**link.rough_sign_ins, digests.sha256(assertion.rough_session): assertion.sign_in.at}
    latest = sorted(seen, key=seen.__getitem__)[-_REMEMBERED:]
    return replace(link, rough_sign_ins={each: seen[each] for each in latest})


def _first_seen(assertion: UpstreamAssertion, link: UpstreamLink) -> int | None:
    if not assertion.rough_session:
        return None
    seen = link.rough_sign_ins.get(digests.sha256(assertion.rough_session))
    # A time that is a whole minute later is another sign-in within the same session.
    return seen if seen is not None and assertion.sign_in.at - seen < _MINUTE else None
