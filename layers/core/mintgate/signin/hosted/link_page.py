"""The page that a magic link opens. It runs no script, and every value in it is escaped."""

from datetime import UTC, datetime
from html import escape

from mintgate.service import Service
from mintgate.signin.hosted import page
from mintgate.signin.methods.approvals import Description
from mintgate.signin.wording import Wording


def question(
    service: Service, wording: Wording, description: Description, action: str
) -> page.Page:
    def text(name: str) -> str:
        return escape(wording.text(name))

    asked_at = datetime.fromtimestamp(description.asked_at, UTC)
    facts = [
        (wording.text("approve_client"), description.client_id),
        (wording.text("approve_time"), f"{asked_at:%Y-%m-%d %H:%M} UTC"),
        (wording.text("approve_address"), description.source_ip),
    ]
    summary = description.summary
    said = [(wording.text("approve_summary"), summary)] if summary else []
    said += description.details
    form = f'<form method="post" action="{escape(action)}">'
    return page.document(
        service,
        wording,
        wording.text("approve_title"),
        f"<p>{text('approve_lead')}</p>{_list(facts)}"
        + (f"<p>{text('approve_added')}</p>{_list(said)}" if said else "")
        + f'{form}<button type="submit" class="primary">{text("approve")}</button></form>'
        + f'{form}<button name="decision" value="deny">{text("disown")}</button></form>',
    )


def _list(pairs: list[tuple[str, str]]) -> str:
    rows = (f"<dt>{escape(name)}</dt><dd>{escape(value)}</dd>" for name, value in pairs)
    return f"<dl>{''.join(rows)}</dl>"
