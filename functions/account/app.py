"""The caller's own user and devices."""

from mintgate.common import limits
from mintgate.identity import device_removal, devices, profile
from mintgate.identity.authentication import authenticate
from mintgate.service import Service
from mintgate.signin.account import linking, self_deletion
from mintgate.web import Api, Reply, Request

api = Api()


@api.route("GET /v1/me")
def me(service: Service, request: Request) -> Reply:
    caller = authenticate(service, request.credentials())
    user = caller.user
    return Reply.json(
        {
            "id": user.id,
            "username": user.username,
            "email": user.email,
            "email_verified": user.email_verified,
            "phone": user.phone,
            "attributes": user.attributes,
            "upstream": caller.sign_in.upstream,
            "identities": profile.identities(service.config, user),
            "created_at": user.created_at,
            "entities": {
                name: {"subject": entity.subject, "entity_id": entity.vendor_id}
                for name, entity in user.entities.items()
            },
        }
    )


@api.route("DELETE /v1/me")
def delete_me(service: Service, request: Request) -> Reply:
    self_deletion.delete_own_account(service, request.credentials())
    return Reply.json({})


@api.route("POST /v1/me/identities")
def add_identity(service: Service, request: Request) -> Reply:
    credentials = request.credentials()
    token = request.json().text("subject_token", limits.SUBJECT_TOKEN_CHARACTERS).strip()
    user = linking.add_identity(service, credentials, token)
    return Reply.json({"identities": profile.identities(service.config, user)})


@api.route("DELETE /v1/me/identities/{upstream}")
def remove_identity(service: Service, request: Request) -> Reply:
    linking.remove_identity(service, request.credentials(), request.path_parameters["upstream"])
    return Reply.json({})


@api.route("GET /v1/me/devices")
def my_devices(service: Service, request: Request) -> Reply:
    caller = authenticate(service, request.credentials())
    listed = [
        {
            "uupid": str(device.uupid),
            "device_id": device.device_id,
            **{name: device.details.get(name) for name in devices.DETAILS},
            "created_at": device.created_at,
            "signed_in_at": device.signed_in_at,
            "current": device.ref == caller.device,
        }
        for device in devices.of_user(service, caller.user)
    ]
    return Reply.json({"devices": listed})


@api.route("DELETE /v1/me/devices/{uupid}")
def remove_device(service: Service, request: Request) -> Reply:
    device_removal.remove(service, request.credentials(), request.path_parameters["uupid"])
    return Reply.json({})


handler = api.bind(Service())
