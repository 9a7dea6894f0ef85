"""Other systems' exports: a file for each, which says how to tell it and what its fields mean.

What only an administrator can write at the provider becomes an attribute under its own name. What
users can write keeps a prefix, so that nobody picks their own `enterprise_id`.
"""

from collections.abc import Iterable

from mintgate_cli.operations.users.providers.aspnet import AspNetIdentity
from mintgate_cli.operations.users.providers.auth0 import Auth0
from mintgate_cli.operations.users.providers.clerk import Clerk
from mintgate_cli.operations.users.providers.cognito import Cognito
from mintgate_cli.operations.users.providers.django import Django
from mintgate_cli.operations.users.providers.firebase import Firebase
from mintgate_cli.operations.users.providers.keycloak import Keycloak
from mintgate_cli.operations.users.providers.provider import Fields, Members, Provider
from mintgate_cli.operations.users.providers.supabase import Supabase

_KNOWN = (
    AspNetIdentity(),
    Auth0(),
    Clerk(),
    Cognito(),
    Django(),
    Firebase(),
    Keycloak(),
    Supabase(),
)


def recognise(users: Iterable[Members]) -> Provider | None:
    """JSON leaves out what a user lacks, so the first user may have no mark of the provider."""
    for user in users:
        for provider in _KNOWN:
            if provider.recognises(Fields(user)):
                return provider
    return None
