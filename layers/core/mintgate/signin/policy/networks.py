"""Where a request comes from: API Gateway's source address, never a header or a field."""

import ipaddress

from mintgate.config import Client
from mintgate.signin.refusals import AccessDenied


def admit(client: Client, source_ip: str) -> None:
    address, rules = _address(source_ip), client.signin
    denied = any(address in network for network in rules.denied_networks)
    allowed = any(address in network for network in rules.allowed_networks)
    if denied or (rules.allowed_networks and not allowed):
        raise AccessDenied(
            "This client does not allow signing in from this network. Try another, or ask support."
        )


def subnet_of(source_ip: str) -> str:
    """The network within which one subscriber's address can be expected to move."""
    address = _address(source_ip)
    return str(ipaddress.ip_network((address, 24 if address.version == 4 else 48), strict=False))


def _address(source_ip: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    address = ipaddress.ip_address(source_ip)
    return getattr(address, "ipv4_mapped", None) or address
