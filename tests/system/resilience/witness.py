"""Looks at accounts from outside after each step, as apps, vendors and the backend would."""

from collections import defaultdict
from dataclasses import dataclass, field

from harness import steps
from harness.signin_app import Flow, ok
from system.resilience.askers import provider_token, sign_in
from system.resilience.directory import VENDOR_OF


class Broken(AssertionError):
    def __init__(self, invariant, detail):
        super().__init__(f"{invariant}: {detail}")
        self.invariant, self.detail = invariant, detail


def holds(condition, invariant, detail):
    if not condition:
        raise Broken(invariant, detail)


@dataclass
class Visit:
    """What one sign-in left in an app's hands."""

    identity: str | None
    sign_outs: int | None
    tokens: list = field(repr=False)
    vendor_token: str | None = field(repr=False)
    ended: bool = False


class Witness:
    def __init__(self, rewindable):
        self.rewindable, self.world = rewindable, rewindable.world
        self._events = self.world.listen()
        self._heard = len(self._events())
        self._visits, self._former_names = defaultdict(list), defaultdict(set)

    def expect_ended(self, label, token):
        self._visits[label].append(Visit(None, None, [token], None, ended=True))

    def check(self, before, model, about, *, thorough=False):
        """Accounts that the step neither named nor changed must cause no event, and that is all."""
        self._learn_ids(model)
        labels = before.accounts | model.accounts
        changed = {each for each in labels if before.accounts.get(each) != model.accounts.get(each)}
        events = self._events()[self._heard :]
        for label in sorted(changed | about):
            old, new = before.accounts.get(label), model.accounts.get(label)
            if label in changed or thorough:
                self.sign_outs_are_whole(label, new, thorough)
                self.only_present_names_work(model, old or model.deleted.get(label), new, thorough)
            if new:
                self.a_picked_name_is_no_subject(new)
                self.the_backend_sees_the_model(new)
        self.the_backend_has_heard(before, model, events)
        for label in sorted(changed & model.accounts.keys()):
            self._visit(model.accounts[label])
        self._heard = len(self._events())

    def sign_outs_are_whole(self, label, account, thorough):
        visits = self._visits[label]
        for visit in [each for each in visits if thorough or not each.ended or each in visits[-2:]]:
            signed_out = account is None or account.sign_outs != visit.sign_outs
            visit.ended |= signed_out or visit.identity not in (None, *account.identities)
            for token in visit.tokens:
                works = steps.me(self.world, token).status == 200
                should = not (visit.ended or account.disabled)
                holds(works == should, "a sign-out is whole", f"{label}: {visit} works: {works}")
            if visit.vendor_token:
                verdict = ok(self.world.post("/v1/verify/chat", json={"token": visit.vendor_token}))
                should = not (signed_out or account.disabled)
                holds(verdict["active"] == should, "a sign-out is whole", f"{label}: {verdict}")

    def only_present_names_work(self, model, old, new, thorough):
        account = new or old
        names = {each for it in (old, new) if it for each in (it.username, it.email)} - {None}
        self._former_names[account.label] |= names
        if not thorough and old and new and _ways_in(old) == _ways_in(new):
            return
        for name in sorted(self._former_names[account.label] if thorough else names):
            holder = model.named(name)
            if holder and (holder.identities or holder.disabled):
                holder = None
            self._codes_go_to(name, holder)
            if account.password:
                self._password_works(name, account, holder)

    def _codes_go_to(self, name, holder):
        world = self.world
        world.outbox.clear()
        ok(world.post("/v1/password-reset", json={"client_id": "mobile", "username": name}))
        Flow(world, name).challenge("OTP", otpDeliveryType="SMS")
        sent = {each["to"] for each in world.outbox}
        right = {holder.mailbox, holder.phone} - {None} if holder else set()
        holds(sent == right, "only present contacts work", f"codes for {name} went to {sent}")

    def _password_works(self, name, account, holder):
        reply = Flow(self.world, name).attempt("PASSWORD", account.password)
        if holder is None or holder.password != account.password:
            holds(reply.status != 200, "only present contacts work", f"{name} still signs in")
        else:
            right = (403, "second_factor_required") if holder.enrolled else (200, None)
            holds(reply.refusal == right, "a factor has its contact", f"{name} gets {reply}")

    def a_picked_name_is_no_subject(self, account):
        if account.username and not account.subject_at("forum"):
            reply = self.world.admin("PUT", f"/users/{account.id}/entities/forum")
            holds(reply.status == 409, "nothing unproven is trusted", f"a picked name gets {reply}")

    def the_backend_sees_the_model(self, account):
        view = ok(self.world.admin("GET", f"/users/{account.id}"))
        trusted = {"email_verified": view["email_verified"]}
        if view["username"] and view["username"] != account.mailbox:
            trusted["picked"] = view["username_chosen"] is not False
        subjects = {name: view["entities"].get(name, {}).get("subject") for name in VENDOR_OF}
        right = {name: account.subjects.get(vendor) for name, vendor in VENDOR_OF.items()}
        holds(subjects == right, "one owner", f"{account.label} has {subjects}, not {right}")
        shown = {name: view[name] for name in ("username", "email", "phone", "disabled")} | {
            "staff_no": view["attributes"].get("staff_no"),
            "identities": [f"{each['upstream']}:{each['subject']}" for each in view["identities"]],
        }
        for invariant, fields in (("the profile", shown), ("nothing unproven is trusted", trusted)):
            wrong = {name: it for name, it in fields.items() if it != getattr(account, name)}
            holds(not wrong, invariant, f"{wrong} for {account}")
        has_otp = "OTP" in view["factors"]
        holds(has_otp == bool(account.enrolled), "a factor has its contact", view["factors"])

    def the_backend_has_heard(self, before, model, events):
        for label, account in (before.accounts | model.accounts).items():
            told = [each for each in events if each["detail"]["user_id"] == account.id]
            heard = {each["type"] for each in told}
            heard |= {name for each in told for name in each["detail"].get("changed", ())}
            heard -= {"user.updated", "upstream"}
            news = _news(before.accounts.get(label), model.accounts.get(label))
            holds(heard == news, "the backend has heard", f"of {label}: {heard}, not {news}")

    def _learn_ids(self, model):
        stored = {each["id"] for each in self.rewindable.stored("user")}
        unknown = stored - {each.id for each in model.accounts.values()}
        for account in model.accounts.values():
            if account.id is None and unknown:
                account.id = unknown.pop()
        right = {each.id for each in model.accounts.values()}
        holds(stored == right, "the right users", f"{len(stored)} are stored, for {len(right)}")

    def _visit(self, account):
        """Sign in by each way that has no live sign-in, for a later step to end."""
        live = [each.identity for each in self._visits[account.label] if not each.ended]
        for identity in account.identities or [None]:
            if account.disabled or identity in live:
                continue
            if identity:
                tokens = [provider_token(self.world, identity)]
                tokens.append(ok(steps.exchange(self.world, tokens[0]))["access_token"])
            else:
                tokens = [sign_in(self.world, account)]
            if tokens[-1]:
                issued = ok(steps.mint(self.world, "chat", tokens[-1]))
                holds(issued["subject"] == account.id, "one owner", "that signs in someone else")
                visit = Visit(identity, account.sign_outs, tokens, issued["token"])
                self._visits[account.label].append(visit)


def _ways_in(account):
    contacts = account.username, account.email, account.mailbox, account.phone
    return contacts, account.password, account.enrolled, account.disabled, not account.identities


def _news(old, new):
    """The types of event that a change should cause, and the fields that they should name."""
    if new is None:
        return {"user.deleted"}
    truths = {
        "user.created": old is None,
        "user.disabled": new.disabled and not (old and old.disabled),
        "subject.bound": new.subjects != (old.subjects if old else {}),
    }
    if old:
        fields = ("username", "email", "email_verified", "phone", "identities")
        truths |= {name: getattr(old, name) != getattr(new, name) for name in fields}
        truths |= {
            "attributes": old.staff_no != new.staff_no,
            "user.enabled": old.disabled and not new.disabled,
            "user.signed_out": old.sign_outs != new.sign_outs,
            "identity.linked": set(new.identities) - set(old.identities),
        }
    return {name for name, true in truths.items() if true}
