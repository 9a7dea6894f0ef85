"""An upstream identity as people write it: the upstream's name and the provider's own ID."""

from mintgate.common import limits
from mintgate.common.errors import InvalidRequest
from mintgate.config import Config
from mintgate.records.users import UpstreamIdentity, fold
from mintgate.upstreams.upstream import Upstream


def upstream_named(config: Config, name: str) -> Upstream:
    if name in config.upstreams:
        return config.upstreams[name]
    alike = [each for each in config.upstreams.values() if fold(each.name) == fold(name)]
    if len(alike) != 1:
        known = ", ".join(config.upstreams) or "none"
        raise InvalidRequest(f"No upstream is named {name}; the configuration has {known}.")
    return alike[0]


def identity_at(upstream: Upstream, sub: str) -> UpstreamIdentity:
    """The identity that this upstream's tokens will have, for the user whom it gives this ID."""
    issuer, subject = upstream.stored_as(sub)
    if not (sub and 0 < len(subject) <= limits.ID_CHARACTERS and subject.isprintable()):
        raise InvalidRequest(
            f"An upstream subject must be 1 to {limits.ID_CHARACTERS} printable characters."
        )
    return UpstreamIdentity(issuer, subject)
