"""A user as an operator sees them, in the command and in the `admin` function alike."""

from typing import Any

from mintgate.config import Config
from mintgate.identity import devices, profile
from mintgate.records.factors import Factors
from mintgate.records.sessions import Session
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin.policy import lockout


def summary(config: Config, user: User) -> dict[str, Any]:
    name, sub = profile.name_and_sub(config, user.upstream) if user.upstream else (None, None)
    return {
        "id": user.id,
        "username": user.username,
        "username_chosen": user.username_chosen,
        "email": user.email,
        "email_verified": user.email_verified,
        "phone": user.phone,
        "disabled": user.disabled,
        "upstream": name,
        "upstream_subject": sub,
        "identities": profile.identities(config, user),
        "created_at": user.created_at,
        "attributes": user.attributes,
        "entities": {
            integration: {"subject": entity.subject, "entity_id": entity.vendor_id}
            for integration, entity in sorted(user.entities.items())
        },
    }


def full(service: Service, user: User) -> dict[str, Any]:
    sessions = service.store.find(Session.all_of(user.id))
    return summary(service.config, user) | {
        "factors": factors_of(service, user),
        "locked_until": locked_until(service, user),
        "sessions": sum(each.epoch == user.epoch for each in sessions),
        "devices": [
            {"uupid": str(each.uupid), "device_id": each.device_id, **each.details}
            for each in devices.of_user(service, user)
        ],
    }


def locked_until(service: Service, user: User) -> int | None:
    return lockout.locked_until(service, service.store.get(lockout.key_of(user.id)))


def factors_of(service: Service, user: User) -> list[str]:
    """The methods that the user has something stored for, PASSWORD among them."""
    factors, now = service.store.get(Factors.at(user.id)), service.clock.now()
    held = factors.held if factors else ()
    return sorted({each.method for each in held if not each.expires_at or now < each.expires_at})
