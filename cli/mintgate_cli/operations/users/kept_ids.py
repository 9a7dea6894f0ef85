"""The integrations at which a provider's users keep its ID for them as their subject."""

from collections.abc import Sequence

from mintgate.config import Config
from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users.providers.provider import Provider, Vendor


def integrations(config: Config, provider: Provider | None, asked: Sequence[str]) -> list[str]:
    """Those that the operator asked for, and any at which the vendor is the provider itself."""
    for name in asked:
        if name not in config.integrations:
            known = ", ".join(config.integrations) or "none"
            raise Failure(f"No integration is named {name}; the configuration has {known}.")
        if provider is None:
            raise Failure(
                "--keep-id-at is for a provider's export. In this file, say which column has the "
                f'ID, as in --column "id={name}_subject".'
            )
    own = _of_vendor(config, provider.vendor) if provider and provider.vendor else []
    return [*asked, *own]


def _of_vendor(config: Config, vendor: Vendor) -> list[str]:
    names = [
        each.name
        for each in config.integrations.values()
        if each.issuer_and_audience[1] == vendor.audience
    ]
    if names or vendor.recipe in config.integrations:
        return names
    # The team may add the recipe after the import, and the subjects are then waiting for it.
    return [vendor.recipe]
