"""The column `mintgate_identities`, in which an export has a linked user's identities as JSON."""

import json
from dataclasses import asdict

from mintgate.administration import upstream_names
from mintgate.common.errors import InvalidRequest
from mintgate.config import Config
from mintgate.identity import profile
from mintgate.records.users import LinkedIdentity, LinkLimits, UpstreamIdentity, User

_DAMAGED = "mintgate_identities must be as export wrote it, and begin with the row's own identity."


def written(config: Config, user: User) -> str | None:
    """None for a user whom the columns `upstream` and `upstream_subject` describe in full."""
    if not any(each.link_id for each in user.identities):
        return None
    listed = [
        {**named, "link_id": each.link_id, **asdict(each.limits)}
        for each, named in zip(user.identities, profile.identities(config, user), strict=True)
    ]
    return json.dumps(listed)


def read(
    config: Config, text: str | None, first: UpstreamIdentity | None
) -> tuple[LinkedIdentity, ...]:
    if not text:
        return ()
    try:
        listed = json.loads(text)
    except (ValueError, RecursionError):
        listed = None
    if not isinstance(listed, list) or not listed:
        raise InvalidRequest(_DAMAGED)
    linked = tuple(_linked(config, each) for each in listed)
    link_ids = {each.link_id for each in linked}
    identities = {each.identity for each in linked}
    if linked[0].identity != first or not len(link_ids) == len(identities) == len(linked):
        raise InvalidRequest(_DAMAGED)
    return linked


def _linked(config: Config, entry: object) -> LinkedIdentity:
    match entry:
        case {
            "upstream": str(name),
            "subject": str(subject),
            "link_id": str(link_id),
            "caller_lacked": list(caller_lacked),
            "token_lacked": list(token_lacked),
            "barred_clients": list(barred_clients),
        }:
            upstream = upstream_names.upstream_named(config, name)
            limits = LinkLimits(
                caller_lacked=tuple(map(str, caller_lacked)),
                token_lacked=tuple(map(str, token_lacked)),
                barred_clients=tuple(map(str, barred_clients)),
            )
            identity = upstream_names.identity_at(upstream, subject)
            return LinkedIdentity(identity=identity, link_id=link_id, limits=limits)
    raise InvalidRequest(_DAMAGED)
