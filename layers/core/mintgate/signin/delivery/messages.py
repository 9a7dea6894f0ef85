"""Sending email, SMS and push requests, within limits."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from mintgate.common import strict_json, telemetry
from mintgate.common.errors import NotConfigured, RateLimited, TemporarilyUnavailable
from mintgate.records.factors import EMAIL, SMS
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery import allowances, senders
from mintgate.signin.wording import Locales, Wording

_CONSTANT_SECONDS = 0.3  # longer than SES and SNS usually take


@dataclass(frozen=True)
class Message:
    channel: str
    to: str | None = field(repr=False)
    """None if there is no recipient.

    The other steps still run, so that the reply looks the same.
    """
    name: str = ""
    """Its key in `messages.toml`. A push has none, and its values are sent as JSON."""
    values: Mapping[str, object] = field(default_factory=dict, repr=False)
    purpose: str | None = None
    """The key of the text that says what a code is for."""
    before: Callable[[], None] = lambda: None
    """Runs just before the message is sent, and not at all if it is withheld."""


@contextmanager
def sending(
    service: Service,
    claimant: Claimant,
    message: Message | None,
    locales: Locales,
    lifetime: int,
    *,
    use_reserve: bool = True,
) -> Iterator[None]:
    """Count the message, run the block that stores what it is about, and then send it.

    A request that is over a limit is refused before the block, so it stores nothing. `lifetime`
    is for how many seconds the message's code or link will work.
    """
    if message is None:
        yield
        return
    if message.channel == EMAIL and not service.environ.get("MINTGATE_EMAIL_FROM"):
        raise NotConfigured("Email is not set up: deploy the stack with EmailFrom.")
    with _constant_time(service, claimant):
        counted, within_limits = allowances.take(
            service, claimant, message.channel, message.to, use_reserve=use_reserve
        )
        try:
            yield
            if message.to and within_limits:
                message.before()
                _send(service, message, message.to, locales, lifetime)
            else:
                limited = not within_limits
                telemetry.audit("message_withheld", channel=message.channel, limited=limited)
        except TemporarilyUnavailable:
            allowances.give_back(service, counted)
            raise


def notify(service: Service, user: User, locales: Locales, name: str, /, **values: str) -> None:
    """Tell a user of a change that is already made, which a failure here must not hide."""
    if not (user.verified_email and service.environ.get("MINTGATE_EMAIL_FROM")):
        return
    wording = Wording(service.config.signin, locales)
    text = f"{wording.text(name, **values)}\n\n{wording.text('notice_advice')}"
    try:
        allowances.take_notice(service, user.verified_email)
        senders.send_email(service, user.verified_email, wording.text("notice_subject"), text)
    except (RateLimited, TemporarilyUnavailable) as error:
        telemetry.warn("notice_not_sent", reason=error.reason)


@contextmanager
def _constant_time(service: Service, claimant: Claimant) -> Iterator[None]:
    ends_at = service.clock.time() + _CONSTANT_SECONDS
    yield
    if not claimant.recognised and (left := ends_at - service.clock.time()) > 0:
        service.clock.sleep(left)


def _send(service: Service, message: Message, to: str, locales: Locales, lifetime: int) -> None:
    if message.channel == senders.PUSH:
        senders.send_push(service, strict_json.compact(message.values))
        return
    wording = Wording(service.config.signin, locales)
    values = {name: str(value) for name, value in message.values.items()}
    values["minutes"] = str(max(round(lifetime / 60), 1))
    if message.purpose:
        values["purpose"] = wording.text(message.purpose)
    text = wording.text(message.name, **values)
    if message.channel == SMS:
        senders.send_sms(service, to, text)
    else:
        senders.send_email(service, to, wording.text(f"{message.name}_subject"), text)
