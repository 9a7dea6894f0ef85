"""The column `mintgate_identities`, in which an export has a linked user's identities as JSON."""

import json

from mintgate.administration import upstream_names
from mintgate.common.errors import InvalidRequest
from mintgate.config import Config
from mintgate.identity import profile
from mintgate.records.users import LinkedIdentity, UpstreamIdentity, User

_DAMAGED = "mintgate_identities must be as export wrote it, and begin with the row's own identity."


def written(config: Config, user: User) -> str | None:
    """None for a user whom the columns `upstream` and `upstream_subject` describe in full."""
    if not any(each.link_id for each in user.identities):
        return None
    listed = [
        {**named, "link_id": each.link_id, "lacks": each.lacks, "token_lacked": each.token_lacked}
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
            "lacks": list(lacks),
            "token_lacked": list(token_lacked),
        }:
            upstream = upstream_names.upstream_named(config, name)
            return LinkedIdentity(
                identity=upstream_names.identity_at(upstream, subject),
                link_id=link_id,
                lacks=tuple(map(str, lacks)),
                token_lacked=tuple(map(str, token_lacked)),
            )
    raise InvalidRequest(_DAMAGED)
