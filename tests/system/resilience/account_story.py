"""Plays a story of changes to accounts, on the real handlers and on the model side by side.

A step is a tuple: the name of a method of `Story`, and its arguments. Accounts go by labels.
"""

import base64
import copy
from contextlib import suppress

from harness import linking, steps
from system.resilience import askers
from system.resilience.askers import CannotAsk, need, provider_token
from system.resilience.directory import FIELDS, VENDOR_OF, Directory, Refused, require
from system.resilience.witness import Witness, holds

INTEGRATIONS = {
    "ios": {"subject": "email"},
    "android": {"subjects_from": "ios"},
    "forum": {"subject": "username"},
    "payroll": {"subject": "attributes.staff_no"},
    "chat": {"subject": "id"},
}


def configure(world):
    linking.allow_linking(world)
    tables = {
        name: {"kind": "imiconnect", "app_id": name, **each} for name, each in INTEGRATIONS.items()
    }
    roomy = {"lockout_threshold": 100, "messages_per_hour": 1000}
    roomy["messages_per_network_per_hour"] = 10_000
    world.configure({"integrations": tables, "signin": roomy})
    for name in tables:
        world.set_secret(name, {"secret": base64.b64encode(name.ljust(32).encode()).decode()})


class Story:
    def __init__(self, rewindable, file, seen):
        self.world = world = rewindable.world
        self.model, self.witness, self.seen = Directory(), Witness(rewindable), seen
        self.user, self.command = askers.User(world), askers.Command(world)
        self.askers = {
            "user": self.user,
            "command": self.command,
            "backend": askers.Backend(world),
            "file": askers.File(world, file),
            "overwrite": askers.File(world, file, "--overwrite"),
        }
        self._read = {}

    def play(self, step):
        """A step that makes no sense by now is left out, so any part of a story is a story."""
        verb, *arguments = step
        before, self._about = self.model, set()
        with suppress(CannotAsk):
            made = getattr(self, verb)(*arguments)
            asker = arguments[0] if arguments[0] in self.askers else ""
            self.seen[f"{verb} {asker}".strip(), "made" if made else "refused"] += 1
            self.world.clock.advance(2)
            self.witness.check(before, self.model, self._about)
        self.world.calls.clear()

    def end(self):
        everyone = {*self.model.accounts, *self.model.deleted}
        self.witness.check(self.model, self.model, everyone, thorough=True)

    # Arriving

    def sign_up(self, label, email, username):
        password = f"the password of {label}"
        fields = {"email": email, "email_verified": True, "password": password, "picked": True}
        self._unused(label)
        made = self.user.sign_up(email, username, password)
        return self._expect(made, lambda m: m.add(label, username=username or email, **fields))

    def add(self, label, row):
        self._unused(label)
        made = self.command.add(row)
        return self._expect(made, lambda m: m.add(label, email_verified="email" in row, **row))

    def visit(self, label, identity, email, verified):
        """The first identity keeps the email up to date, and any other can only fill it in."""

        def change(model):
            account = model.signed_in_by(identity) or model.add(label, identities=[identity])
            require(not account.disabled, "disabled")
            if email and (identity == account.identities[0] or (verified and not account.email)):
                if email != account.email == account.username is not None:
                    account.picked = True
                    account.moved_usernames.add(account.username)
                account.email, account.email_verified = email, verified

        self._unused(label)
        token = provider_token(self.world, identity, email=email, email_verified=verified)
        return self._expect(askers.accepted(steps.me(self.world, token)), change)

    def offer(self, asker, label, row):
        """A row of a file, or the backend's POST."""
        self._unused(label)
        sent, in_a_file, found = dict(row), asker != "backend", []
        if "user" in row:
            # An export that was never imported is a backup, and may bring a deleted user back.
            need(row["user"] in self.model.accounts or row["user"] in self.model.used_rows)
            sent["mintgate_id"] = (self.model.accounts | self.model.deleted)[row["user"]].id
        if not in_a_file:
            need("user" not in row)
            row = sent = {name: row[name] for name in (*FIELDS, "identity") if name in row}

        def change(model):
            options = {"in_a_file": in_a_file, "overwrite": asker == "overwrite"}
            found.append(model.take_row(label, row, **options))
            self._about.add(found[0].label)

        answer = self.askers[asker].offer(sent)
        # A file also succeeds if it has nothing to give, whoever its row is for.
        made = self._expect(answer, change, may_do_nothing=in_a_file)
        if made and not in_a_file:
            known = {each.id for each in self.model.accounts.values()}
            is_right = answer == found[0].id if found[0].id else answer not in known
            holds(is_right, "one owner", "the backend was given another person's ID")
        return made

    # Changing

    def change(self, asker, label, fields):
        def change(model):
            require(fields.keys() & set(FIELDS), "no field is known")
            changed = model.accounts[label]
            vouched = {"email_verified": True} if is_vouched and fields.get("email") else {}
            sign_outs = changed.sign_outs
            changed.change(fields | vouched, vouching=is_vouched)
            if asker == "user" and "email" in fields:  # even if it is their first address
                changed.sign_outs = sign_outs + 1
            if asker == "user" and fields.get("phone"):
                changed.enrolled.add("SMS")

        is_vouched = asker != "backend"
        return self._expect(self.askers[asker].change(self._account(label), fields), change)

    def send_back(self, label, fields, stale):
        """A PATCH of all that the backend read, now or the last time, with these fields on top."""
        account = self._account(label)
        if not (stale and label in self._read):
            view = self.world.admin("GET", f"/users/{account.id}").json
            read = {name: getattr(account, name) for name in FIELDS}
            if not account.staff_no:
                del read["staff_no"]
            self._read[label] = view, read
        view, read = self._read[label]
        made = self.askers["backend"].send_back(account, view, fields)
        return self._expect(made, lambda model: model.accounts[label].change(read | fields))

    def enrol(self, label, channel):
        account = self._account(label)
        need(account.phone if channel == "SMS" else account.mailbox)
        made = self.user.enrol(account, channel)
        return self._expect(made, lambda model: model.accounts[label].enrolled.add(channel))

    def add_identity(self, asker, label, identity):
        made = self.askers[asker].add_identity(self._account(label), identity)
        return self._expect(made, lambda m: m.add_identity(m.accounts[label], identity))

    def remove_identity(self, label, identity):
        def change(model):
            model.accounts[label].identities.remove(identity)
            require(model.accounts[label].identities, "it is the only one")

        account = self._account(label)
        need(identity in account.identities)
        return self._expect(self.user.remove_identity(account, identity), change)

    def link(self, label, identity):
        account, early = self._account(label), provider_token(self.world, identity)
        self.world.clock.advance(1)
        made = self.command.run("link", account.id, *identity.split(":"))
        if made and identity not in account.identities:
            self.witness.expect_ended(label, early)
        return self._expect(made, lambda m: m.set_identities(m.accounts[label], [identity]))

    def unlink(self, label):
        account = self._account(label)
        need(account.identities)
        made = self.command.run("unlink", account.id)
        return self._expect(made, lambda model: model.set_identities(model.accounts[label], []))

    def sign_out(self, asker, label):
        def change(model):
            model.accounts[label].sign_outs += 1

        return self._expect(self.askers[asker].sign_out(self._account(label)), change)

    def delete(self, asker, label):
        made = self.askers[asker].delete(self._account(label))
        return self._expect(made, lambda model: model.delete(model.accounts[label]))

    # Vendor identities

    def bind(self, asker, label, integration):
        account, vendor = self._account(label), VENDOR_OF[integration]
        given, right = self.askers[asker].bind(account, integration), account.subject_at(vendor)
        holds(right or not given, "nothing unproven is trusted", f"{given} became a subject")
        holds(given in (False, right), "one owner", f"the subject is {given}, not {right}")
        return self._expect(given, lambda model: model.bind(model.accounts[label], vendor, right))

    def rebind(self, label, integration, subject):
        made = self.command.run(
            "rebind", self._account(label).id, integration, "--subject", subject
        )
        vendor = VENDOR_OF[integration]
        return self._expect(made, lambda model: model.bind(model.accounts[label], vendor, subject))

    def release(self, asker, integration, subject):
        made = self.askers[asker].release(integration, subject)
        return self._expect(made, lambda model: model.release(VENDOR_OF[integration], subject))

    def _account(self, label):
        need(label in self.model.accounts)
        self._about.add(label)
        return self.model.accounts[label]

    def _unused(self, label):
        need(label not in self.model.accounts | self.model.deleted)

    def _expect(self, made, change, *, may_do_nothing=False):
        """The product makes a change exactly when the model does, and then the model keeps it."""
        after = copy.deepcopy(self.model)
        after.may_refuse = False
        try:
            change(after)
            after.settle()
        except Refused as refusal:
            holds(may_do_nothing or not made, "the right answer", f"accepted, though {refusal}")
            return False
        holds(made or after.may_refuse, "the right answer", "refused for no reason")
        if made:
            self.model = after
        return bool(made)
