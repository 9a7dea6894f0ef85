"""How many messages may be sent in an hour, counted so that a stranger cannot use up a user's.

Each channel is counted apart. So are three kinds of request: those after a password or in a
session, those from one of the user's known networks, and all others. When the others have spent
their emails, a network that has had few can still draw on a reserve.

Texts cost money, so the whole stack also has a ceiling on those that it sends in a day.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from mintgate.common import telemetry
from mintgate.common.errors import RateLimited, TemporarilyUnavailable
from mintgate.identity import names
from mintgate.records.factors import EMAIL, SMS
from mintgate.records.signin import MessageCount
from mintgate.service import Service
from mintgate.signin import secret
from mintgate.signin.claimant import Claimant
from mintgate.signin.policy import known_networks, networks
from mintgate.store import Save

_HOUR, _DAY = 3600, 86_400
_ALL_SMS = "sms-of-the-day"
# As multiples of `messages_per_hour`: one network's share of the reserve, and where it ends.
_SHARE, _CEILING = Fraction(1, 5), 10


@dataclass(frozen=True)
class _Limit:
    counter: str
    most: int
    disclosed: bool
    """Whether reaching it gives 429. Otherwise the message is silently not sent."""
    share: str | None = None
    """If this limit has a reserve, the counter of how much of it the request's network has used."""
    window: int = _HOUR


def take(
    service: Service, claimant: Claimant, channel: str, to: str | None, *, use_reserve: bool
) -> tuple[list[str], bool]:
    """Count one message. Return the counters that were raised, and whether to send it.

    A stranger is told only of the limits on the typed name and on the network. A user's own limit
    is shared by their username and email, so it would show that both exist.
    """
    settings, user, recognised = service.config.signin, claimant.user, claimant.recognised
    most, network = settings.messages_per_hour, networks.subnet_of(claimant.source_ip)
    asker = "own" if recognised else "anyone"
    known = not recognised and known_networks.has(service, claimant.factors, claimant.source_ip)
    allowance = ("known network" if known else asker, channel, str(claimant.factors.unlocks))

    def counter(*about: str) -> str:
        return secret.keyed(service, "messages", *allowance, *about)

    # Asking to enrol someone else's phone must not use up that person's codes.
    unproved = recognised and not (user and to in (user.id, user.email, user.phone))
    recipient = ("to unproved" if unproved else "to", names.canonical(to or claimant.name))
    from_network = secret.keyed(service, "messages", asker, "from", network)
    limits = [_Limit(from_network, settings.messages_per_network_per_hour, disclosed=True)]

    name_share = recipient_share = None
    if channel == EMAIL and use_reserve and not recognised:
        name_share = counter("name", claimant.name, network)
        recipient_share = counter(*recipient, network)
        limits += [_Limit(name_share, most, True), _Limit(recipient_share, most, False)]
    limits += [
        _Limit(counter("name", claimant.name), most, True, name_share),
        _Limit(counter("user", claimant.subject), most, recognised, recipient_share),
        _Limit(counter(*recipient), most, recognised, recipient_share),
    ]
    if channel == SMS and settings.sms_per_day:
        limits.append(_Limit(_ALL_SMS, settings.sms_per_day, disclosed=True, window=_DAY))
    return _count(service, limits, has_recipient=to is not None)


def take_notice(service: Service, email: str) -> None:
    """Emails that report a change to the account have an allowance of their own."""
    counter = secret.keyed(service, "messages", "notices", names.canonical(email))
    _count(service, [_Limit(counter, service.config.signin.messages_per_hour, disclosed=True)])


def give_back(service: Service, counters: list[str]) -> None:
    def step() -> None:
        if counts := list(filter(None, service.store.get_many(*map(MessageCount.at, counters)))):
            service.store.commit(*(Save(replace(each, sent=each.sent - 1)) for each in counts))

    with suppress(TemporarilyUnavailable):
        service.store.retrying(step)


def _count(
    service: Service, limits: Sequence[_Limit], *, has_recipient: bool = True
) -> tuple[list[str], bool]:
    def step() -> tuple[list[str], bool]:
        now = service.clock.now()
        stored = service.store.get_many(*(MessageCount.at(each.counter) for each in limits))
        counts = {
            limit.counter: count
            or MessageCount(digest=limit.counter, expires_at=now + limit.window)
            for limit, count in zip(limits, stored, strict=True)
        }

        def is_full(limit: _Limit) -> bool:
            has_share = limit.share and counts[limit.share].sent < math.ceil(limit.most * _SHARE)
            return counts[limit.counter].sent >= limit.most * (_CEILING if has_share else 1)

        full = list(filter(is_full, limits))
        if any(each.counter == _ALL_SMS for each in full):
            telemetry.count("SmsCeilingReached")
        if ends := [counts[each.counter].expires_at for each in full if each.disclosed]:
            raise RateLimited(max(ends) - now, reason="too many messages")
        moved = [counts[each.counter] for each in limits if each.disclosed or not full]
        if full or not has_recipient:  # or a stranger could reach the ceiling with made-up names
            moved = [each for each in moved if each.digest != _ALL_SMS]
        service.store.commit(*(Save(replace(each, sent=each.sent + 1)) for each in moved))
        return [each.digest for each in moved], not full

    return service.store.retrying(step)
