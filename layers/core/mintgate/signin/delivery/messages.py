"""Sending email, SMS and push requests, within limits."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from botocore.exceptions import ClientError

from mintgate.common import aws, telemetry
from mintgate.common.errors import NotConfigured, RateLimited, TemporarilyUnavailable
from mintgate.identity import names, phone_numbers
from mintgate.records.factors import EMAIL, SMS
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery import allowances

PUSH = "PUSH"

_CONSTANT_SECONDS = 0.3  # longer than SES and SNS usually take
_BAD_RECIPIENT = ("MessageRejected", "BadRequestException", "InvalidParameter")


@dataclass(frozen=True)
class Message:
    channel: str
    to: str | None = field(repr=False)
    """None if there is no recipient.

    The other steps still run, so that the reply looks the same.
    """
    subject: str
    text: str = field(repr=False)
    before: Callable[[], None] = lambda: None
    """Runs just before the message is sent, and not at all if it is withheld."""


@contextmanager
def sending(
    service: Service, claimant: Claimant, message: Message | None, *, use_reserve: bool = True
) -> Iterator[None]:
    """Count the message, run the block that stores what it is about, and then send it.

    A request that is over a limit is refused before the block, so it stores nothing.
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
                _transmit(service, message)
            else:
                limited = not within_limits
                telemetry.audit("message_withheld", channel=message.channel, limited=limited)
        except TemporarilyUnavailable:
            allowances.give_back(service, counted)
            raise


def notify(service: Service, user: User, what: str) -> None:
    """Tell a user of a change that is already made, which a failure here must not hide."""
    if (email := user.verified_email) and service.environ.get("MINTGATE_EMAIL_FROM"):
        name = service.config.signin.display_name
        text = f"{what}\n\nIf this was not you, contact {name}'s support at once."
        try:
            allowances.take_notice(service, email)
            _transmit(service, Message(EMAIL, email, f"Your {name} account has changed", text))
        except (RateLimited, TemporarilyUnavailable) as error:
            telemetry.warn("notice_not_sent", reason=error.reason)


@contextmanager
def _constant_time(service: Service, claimant: Claimant) -> Iterator[None]:
    ends_at = service.clock.time() + _CONSTANT_SECONDS
    yield
    if not claimant.recognised and (left := ends_at - service.clock.time()) > 0:
        service.clock.sleep(left)


def _transmit(service: Service, message: Message) -> None:
    with aws.calling("SES" if message.channel == EMAIL else "SNS"):
        try:
            if message.channel == EMAIL:
                _email(service, message)
            elif message.channel == SMS:
                kind = {
                    "AWS.SNS.SMS.SMSType": {"DataType": "String", "StringValue": "Transactional"}
                }
                # A stored number may have a trunk zero after its country code.
                to = phone_numbers.in_e164(message.to or "") or message.to
                service.aws.client("sns").publish(
                    PhoneNumber=to, Message=message.text, MessageAttributes=kind
                )
            else:
                topic = service.variable("MINTGATE_PUSH_TOPIC")
                service.aws.client("sns").publish(TopicArn=topic, Message=message.text)
        except ClientError as error:
            telemetry.count("MessagesRejected")
            # AWS's text quotes the address, so only its code is logged.
            if (code := aws.error_code(error)) not in _BAD_RECIPIENT:
                raise TemporarilyUnavailable(reason=f"{message.channel}: {code}") from None
            # A retry would fail too, and an error would reveal that the user exists. So only log
            # it.
            telemetry.warn("message_rejected", channel=message.channel, code=code)


def _email(service: Service, message: Message) -> None:
    service.aws.client("sesv2").send_email(
        FromEmailAddress=service.variable("MINTGATE_EMAIL_FROM"),
        Destination={"ToAddresses": [names.deliverable(message.to or "")]},
        Content={
            "Simple": {
                "Subject": {"Data": message.subject, "Charset": "UTF-8"},
                "Body": {"Text": {"Data": message.text, "Charset": "UTF-8"}},
            }
        },
    )
