"""Users and introspection for the team's backend, by the rules that the command follows."""

from mintgate.administration import edits, lookup, provisioning, rebinding, upstream_names, views
from mintgate.administration.incoming import IncomingUser
from mintgate.common import limits, telemetry
from mintgate.common.errors import InvalidRequest
from mintgate.identity import accounts
from mintgate.records.users import UpstreamIdentity, User
from mintgate.service import Service
from mintgate.sessions import ending, introspection
from mintgate.web import Fields, Reply, Request
from mintgate.web.iam import IamApi

api = IamApi()

_PROFILE = ("username", "email", "email_verified", "phone", "attributes", "disabled")


@api.route("GET /admin/v1/users")
def find_users(service: Service, request: Request) -> Reply:
    fields = request.query()
    keys = ("upstream", "integration", "name", "subject")
    match [key for key in keys if fields.optional_text(key)]:
        case ["upstream", "subject"]:
            user = lookup.by_identity(service, _identity(service, fields))
        case ["integration", "subject"]:
            integration = service.config.integration(fields.text("integration"))
            user = lookup.by_subject(service, integration.name, fields.text("subject"))
        case ["name"]:
            user = lookup.by_proven_name(service, fields.text("name"))
        case _:
            raise InvalidRequest("Give upstream and subject, integration and subject, or name.")
    return Reply.json({"users": [views.full(service, user)] if user else []})


@api.route("POST /admin/v1/users")
def add_user(service: Service, request: Request) -> Reply:
    fields = request.json()
    _check_fields(fields, (*_PROFILE, "upstream", "subject"))
    username, email, phone = map(fields.optional_text, ("username", "email", "phone"))
    linked = "upstream" in fields or "subject" in fields
    incoming = IncomingUser(
        upstream=_identity(service, fields) if linked else None,
        username=None if username is None else accounts.checked_username(username),
        email=None if email is None else accounts.checked_email(email),
        email_verified=fields.optional_flag("email_verified"),
        phone=None if phone is None else accounts.checked_phone(phone),
        attributes=_attributes(fields)[0],
        disabled=fields.optional_flag("disabled"),
    )
    return Reply.json(views.full(service, provisioning.add(service, incoming)))


@api.route("GET /admin/v1/users/{user}")
def show_user(service: Service, request: Request) -> Reply:
    return Reply.json(views.full(service, _user(service, request)))


@api.route("PATCH /admin/v1/users/{user}")
def change_user(service: Service, request: Request) -> Reply:
    fields = request.json()
    _check_fields(fields, _PROFILE)
    username, email, phone = map(fields.optional_text, ("username", "email", "phone"))
    attributes, removed = _attributes(fields)
    changes = edits.ProfileChanges(
        username=username,
        email=email,
        email_verified=fields.optional_flag("email_verified"),
        phone=phone,
        attributes=attributes,
        remove_email=fields.is_null("email"),
        remove_phone=fields.is_null("phone"),
        remove_attributes=removed,
    )
    disabled, user = fields.optional_flag("disabled"), _user(service, request)
    user = edits.update(service, user.id, changes, disabled)
    return Reply.json(views.full(service, user))


@api.route("DELETE /admin/v1/users/{user}")
def delete_user(service: Service, request: Request) -> Reply:
    provisioning.delete(service, request.path_parameters["user"])
    return Reply.json({})


@api.route("POST /admin/v1/users/{user}/signout")
def sign_out(service: Service, request: Request) -> Reply:
    ending.end_all(service, _user(service, request).id)
    return Reply.json({})


@api.route("PUT /admin/v1/users/{user}/entities/{integration}")
def bind_subject(service: Service, request: Request) -> Reply:
    integration = service.config.integration(request.path_parameters["integration"])
    entity = rebinding.bind(service, _user(service, request).id, integration)
    return Reply.json({"subject": entity.subject, "entity_id": entity.vendor_id})


@api.route("POST /admin/v1/release")
def release_subject(service: Service, request: Request) -> Reply:
    fields = request.json()
    # An integration that has left the configuration still has subjects to release.
    integration = fields.text("integration", limits.ID_CHARACTERS)
    rebinding.release(service, integration, fields.text("subject"))
    return Reply.json({})


@api.route("POST /admin/v1/introspect")
def introspect(service: Service, request: Request) -> Reply:
    return Reply.json(introspection.introspect(service, request.form().token("token")))


def _user(service: Service, request: Request) -> User:
    return lookup.by_id(service, request.path_parameters["user"])


def _identity(service: Service, fields: Fields) -> UpstreamIdentity:
    name, subject = map(fields.optional_text, ("upstream", "subject"))
    if name is None or subject is None:
        raise InvalidRequest("upstream and subject go together.")
    provider = upstream_names.upstream_named(service.config, name)
    return upstream_names.identity_at(provider, subject.strip())


def _attributes(fields: Fields) -> tuple[dict[str, str], list[str]]:
    """Those that are given a value, and the names of those that are null."""
    sent = fields.mapping("attributes")
    if not all(isinstance(value, str | None) for value in sent.values()):
        raise InvalidRequest("Each of attributes must be text, or null.")
    given = {name: value for name, value in sent.items() if value is not None}
    return accounts.checked_attributes(given), [name for name in sent if name not in given]


def _check_fields(fields: Fields, known: tuple[str, ...]) -> None:
    """Other fields are allowed, so that a backend can send back the user that it was shown."""
    ignored = [name for name in fields.names() if name not in known]
    if ignored and len(ignored) == len(fields.names()):
        raise InvalidRequest(f"No field is known here. Send any of: {', '.join(known)}.")
    if ignored:
        telemetry.warn("fields_ignored", fields=[name[:64] for name in ignored[:20]])


handler = api.bind(Service())
