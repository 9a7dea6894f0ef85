"""Handing an email, an SMS or a push request to AWS."""

from collections.abc import Iterator
from contextlib import contextmanager
from email.utils import formataddr

from botocore.exceptions import ClientError

from mintgate.common import aws, telemetry
from mintgate.common.errors import TemporarilyUnavailable
from mintgate.identity import names, phone_numbers
from mintgate.records.factors import EMAIL, SMS
from mintgate.service import Service

PUSH = "PUSH"

_BAD_RECIPIENT = ("MessageRejected", "BadRequestException", "InvalidParameter")


def send_email(service: Service, to: str, subject: str, text: str) -> None:
    if "=?" in to:  # an earlier release took such addresses, which a mail server might decode
        telemetry.warn("message_rejected", channel=EMAIL, code="EncodedWord")
        return
    name = _header_text(service.config.signin.display_name)
    with _calling("SES", EMAIL):
        service.aws.client("sesv2").send_email(
            FromEmailAddress=formataddr((name, service.variable("MINTGATE_EMAIL_FROM"))),
            Destination={"ToAddresses": [names.deliverable(to)]},
            Content={
                "Simple": {
                    "Subject": {"Data": _header_text(subject), "Charset": "UTF-8"},
                    "Body": {"Text": {"Data": text, "Charset": "UTF-8"}},
                }
            },
        )


def send_sms(service: Service, to: str, text: str) -> None:
    kind = {"AWS.SNS.SMS.SMSType": {"DataType": "String", "StringValue": "Transactional"}}
    # A stored number may have a trunk zero after its country code.
    number = phone_numbers.in_e164(to) or to
    with _calling("SNS", SMS):
        service.aws.client("sns").publish(PhoneNumber=number, Message=text, MessageAttributes=kind)


def send_push(service: Service, notice: str) -> None:
    topic = service.variable("MINTGATE_PUSH_TOPIC")
    with _calling("SNS", PUSH):
        service.aws.client("sns").publish(TopicArn=topic, Message=notice)


def _header_text(text: str) -> str:
    """On one line, and with nothing that a mail program would decode as RFC 2047's words."""
    return " ".join(text.split()).replace("=?", "= ?")


@contextmanager
def _calling(aws_service: str, channel: str) -> Iterator[None]:
    with aws.calling(aws_service):
        try:
            yield
        except ClientError as error:
            telemetry.count("MessagesRejected")
            code = aws.error_code(error)  # AWS's text quotes the address, so it is not logged
            if code not in _BAD_RECIPIENT:
                raise TemporarilyUnavailable(reason=f"{channel}: {code}") from None
            # A retry would fail too, and an error would reveal that the user exists.
            telemetry.warn("message_rejected", channel=channel, code=code)
