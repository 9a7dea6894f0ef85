"""SES and SNS, which put what they accept in one outbox, in an account that is in no sandbox."""

import base64
import email
import email.policy
import json
from typing import Any, NotRequired, TypedDict

from moto.core.responses import ActionResult
from moto.sesv2.responses import SESV2Response
from moto.sns.responses import SNSResponse


class Message(TypedDict):
    to: str  # an email address, a phone number or a topic's ARN
    text: str
    subject: NotRequired[str]


class Ses(SESV2Response):
    def __init__(self, outbox: list[Message]) -> None:
        super().__init__()
        self._outbox = outbox

    def send_email(self) -> Any:
        result = super().send_email()
        request = json.loads(self.body)
        subject, text = _read(request["Content"])
        for addresses in request.get("Destination", {}).values():
            self._outbox.extend(Message(to=to, text=text, subject=subject) for to in addresses)
        return result

    def get_account(self) -> str:
        return json.dumps({"SendingEnabled": True, "ProductionAccessEnabled": True})

    def get_email_identity(self) -> str:
        identity = json.loads(super().get_email_identity())
        return json.dumps(identity | {"VerifiedForSendingStatus": True})


class Sns(SNSResponse):
    def __init__(self, outbox: list[Message]) -> None:
        super().__init__()
        self._outbox = outbox

    def publish(self) -> Any:
        result = super().publish()
        to = self._get_param("PhoneNumber") or self._get_param("TopicArn")
        self._outbox.append(Message(to=to, text=self._get_param("Message")))
        return result

    def get_sms_sandbox_account_status(self) -> ActionResult:
        return ActionResult({"IsInSandbox": False})

    def get_sms_attributes(self) -> ActionResult:
        return ActionResult({"attributes": {"MonthlySpendLimit": "100"}})


def _read(content: dict[str, Any]) -> tuple[str, str]:
    if "Simple" in content:
        body = content["Simple"]["Body"]
        return content["Simple"]["Subject"]["Data"], (body.get("Text") or body["Html"])["Data"]
    raw = base64.b64decode(content["Raw"]["Data"])
    message = email.message_from_bytes(raw, policy=email.policy.default)
    part = message.get_body(("plain", "html"))
    return message.get("subject", ""), part.get_content() if part else ""
