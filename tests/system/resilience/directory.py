"""What should be true of every account after each change, whoever made it.

This calls nothing in the product. A change that must be refused raises `Refused`.
"""

from dataclasses import dataclass, field

VENDOR_OF = {"ios": "mail", "android": "mail", "forum": "forum", "payroll": "payroll"}
FIELDS = ("username", "email", "email_verified", "phone", "staff_no", "disabled")


class Refused(Exception):
    pass


def require(condition, otherwise):
    if not condition:
        raise Refused(otherwise)


@dataclass
class Account:
    label: str
    id: str | None = None
    username: str | None = None
    picked: bool = False
    """Nobody has vouched for the username."""
    email: str | None = None
    email_verified: bool = False
    phone: str | None = None
    staff_no: str | None = None
    disabled: bool = False
    password: str | None = None
    enrolled: set = field(default_factory=set)  # the channels that are second factors
    identities: list = field(default_factory=list)  # such as "google:g1"
    subjects: dict = field(default_factory=dict)  # by vendor
    sign_outs: int = 0
    has_added_identity: bool = False
    ever_had: set = field(default_factory=set)
    moved_usernames: set = field(default_factory=set)
    former_numbers: set = field(default_factory=set)

    @property
    def mailbox(self):
        return self.email if self.email_verified else None

    @property
    def names(self):
        """A provider's users may share an address, so theirs is not a name."""
        return {self.username, None if self.identities else self.mailbox} - {None}

    @property
    def trusted_username(self):
        return self.username if not self.picked or self.username == self.mailbox else None

    def subject_at(self, vendor):
        first = {"mail": self.mailbox, "forum": self.trusted_username, "payroll": self.staff_no}
        return self.subjects.get(vendor, first[vendor])

    def change(self, fields, *, vouching=False):
        """A username or an email that is sent back as it was keeps its standing."""
        is_new = fields.get("username") != self.username and not self._has_moved_on(fields)
        if fields.get("username") and (vouching or is_new):
            self.username, self.picked = fields["username"], fields.get("picked", False)
        if "email" in fields or "email_verified" in fields:
            has_one = "email" in fields or self.email
            require(has_one or not fields["email_verified"], "there is no address to verify")
            self._change_email(fields.get("email", self.email), fields.get("email_verified"))
        if "phone" in fields:
            # A lost phone can always be removed. If it was the only name, it stays as just that.
            if fields["phone"] or self.mailbox or self.identities:
                self._move_username(self.phone, fields["phone"])
            self.phone = fields["phone"]
        if self.staff_no not in (None, fields.get("staff_no", self.staff_no)):
            self.former_numbers.add(self.staff_no)
        self.staff_no = fields.get("staff_no", self.staff_no)
        self.disabled = fields.get("disabled", self.disabled)
        if not self.phone:
            self.enrolled.discard("SMS")

    def _has_moved_on(self, fields):
        """A stale request may have the old address or number as the username, beside the new."""
        contacts = {fields[each] for each in ("email", "phone") if each in fields}
        return contacts and fields.get("username") in self.moved_usernames - contacts

    def _change_email(self, email, verified):
        if verified is None:
            verified = email != self.email or self.email_verified
        old_mailbox = self.mailbox
        self._move_username(self.email, email)
        self.email, self.email_verified = email, bool(email and verified)
        if old_mailbox and not self.mailbox:
            self.enrolled.discard("EMAIL")
        if old_mailbox not in (None, self.mailbox) and not self.identities:
            self.sign_outs += 1

    def _move_username(self, old_contact, new_contact):
        if old_contact not in (None, new_contact) and self.username == old_contact:
            self.moved_usernames.add(self.username)
            self.username, self.picked = new_contact, True

    def take_row(self, row, *, in_a_file, overwrite):
        """Without `overwrite`, a row gives only what the user has never had."""
        for name in FIELDS:
            stored, given = getattr(self, name), row.get(name)
            has_moved_on = self._has_moved_on(row if in_a_file else {"email": None} | row)
            if given in (None, stored) or (name == "username" and has_moved_on):
                continue
            is_first = stored is None and name not in self.ever_had
            if name == "staff_no" and not in_a_file:  # the backend's new value is meant as new
                is_first = stored is None and given not in self.former_numbers
            is_new_user = self.id is None
            require(overwrite or is_first or is_new_user, f"the row's {name} is out of date")
            together = {"username": "picked", "email": "email_verified"}.get(name)
            self.change({each: row[each] for each in (name, together) if each in row})
        if not (self.identities or self.names):
            self.username, self.picked = row.get("email"), True
        if not self.identities:
            self.password = self.password or row.get("password")


@dataclass
class Directory:
    accounts: dict = field(default_factory=dict)  # by label
    deleted: dict = field(default_factory=dict)
    left: dict = field(default_factory=dict)  # (vendor, subject) -> identities that may return
    used_identities: set = field(default_factory=set)
    used_rows: dict = field(default_factory=dict)  # a row's key -> a label
    may_refuse: bool = field(default=False, compare=False)
    """Whether the contract allows the last change to be refused as well as made."""

    def add(self, label, **fields):
        self.accounts[label] = account = Account(label, **fields)
        return account

    def named(self, name):
        return next((each for each in self.accounts.values() if name in each.names), None)

    def signed_in_by(self, identity):
        return next((each for each in self.accounts.values() if identity in each.identities), None)

    def owner_of(self, vendor, subject):
        owners = (each for each in self.accounts.values() if each.subjects.get(vendor) == subject)
        return next(owners, None)

    def settle(self):
        """Call this after each change."""
        taken = []
        for each in self.accounts.values():
            require(each.identities or each.names, "the user would have no name")
            taken += [*each.names, *each.identities, *each.subjects.items()]
            each.ever_had |= {name for name in FIELDS if getattr(each, name)}
            self.used_identities |= set(each.identities)
        require(len(taken) == len(set(taken)), "another user has that")

    def delete(self, account):
        self.deleted[account.label] = self.accounts.pop(account.label)
        for held in account.subjects.items():
            self.left[held] = set(account.identities)

    def add_identity(self, account, identity):
        require(account.identities, "an in-app user has no provider beside")
        if identity not in account.identities:
            upstreams = [each.partition(":")[0] for each in account.identities]
            require(identity.partition(":")[0] not in upstreams, "one identity at each provider")
            account.identities.append(identity)
            account.has_added_identity = True

    def set_identities(self, account, identities):
        if not identities:  # the provider may have replaced the address
            if account.picked and account.username in account.moved_usernames - {account.email}:
                account.username = None
            if not account.mailbox:
                account.enrolled.discard("EMAIL")
        account.sign_outs += account.identities != identities
        account.identities = identities

    def bind(self, account, vendor, subject):
        require(subject, "the user has nothing that can be the subject")
        old = account.subjects.get(vendor)
        if old == subject:
            return
        if (vendor, subject) in self.left:
            heirs = self.left.pop((vendor, subject))
            require(heirs & set(account.identities), "it has not been released")
            self.may_refuse = account.has_added_identity
        if old:
            self.left[vendor, old] = set()
        account.subjects[vendor] = subject

    def release(self, vendor, subject):
        require(not self.owner_of(vendor, subject), "it has an owner")
        self.may_refuse = self.left.pop((vendor, subject), None) is None

    def take_row(self, label, row, *, in_a_file, overwrite=False):
        """Gives the account that the row is for. If it is new, it gets this label."""
        if not in_a_file and row.get("email_verified") is False and row.get("phone"):
            named = row.get("username") or row.get("identity")
            row = row if named else row | {"username": row["phone"], "picked": True}
        key = row.get("user") or row.get("identity") or row.get("username") or row["email"]
        account = self._found_by(row, key, in_a_file)
        if in_a_file:
            label = account.label if account else label
            require(self.used_rows.setdefault(key, label) == label, "the row was another user's")
        if account is None:
            account = self.add(label, identities=[key] if "identity" in row else [])
        account.take_row(row, in_a_file=in_a_file, overwrite=overwrite)
        if subject := row.get("ios_subject"):
            require(overwrite or account.subjects.get("mail", subject) == subject, "it is bound")
            self.bind(account, "mail", subject)
        return account

    def _found_by(self, row, key, in_a_file):
        if "user" in row:
            require(key in self.accounts, "the user was deleted")
            return self.accounts[key]
        if "identity" in row:
            account = self.signed_in_by(key)
            require(account or key not in self.used_identities, "it was deleted or unlinked")
            return account
        holder = self.named(key)
        if holder:
            mailbox = row.get("email") if row.get("email_verified", True) else None
            if not (row.get("username") or mailbox):
                is_repeat = all(getattr(holder, each) == row[each] for each in row.keys() & FIELDS)
                require(is_repeat and not in_a_file, "an unverified address finds nobody")
                return holder
            if not ({mailbox, row.get("phone")} - {None}) & {holder.mailbox, holder.phone}:
                proven = key in (holder.mailbox, holder.trusted_username) and not row.get("picked")
                require(proven, "a namesake may be someone else")
                self.may_refuse = True
        return holder
