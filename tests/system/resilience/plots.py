"""Chooses a story's next step. The pools are small, so that things collide and change hands."""

from system.resilience.directory import FIELDS, VENDOR_OF

EMAILS = ("a@example.com", "b@example.com", "c@example.com")
PHONES = ("+447700900001", "+447700900002")
NAMES = ("ceo", "kim", "lee")
STAFF_NUMBERS = ("E-1", "E-2")
IDENTITIES = ("google:g1", "google:g2", "apple:a1", "apple:a2")
SUBJECTS = {"mail": EMAILS, "forum": NAMES, "payroll": STAFF_NUMBERS}
FILES = ("file", "overwrite")
MOST_ACCOUNTS = 3


class Plot:
    def __init__(self, chance):
        self.chance, self.pick, self.steps = chance, chance.choice, []

    def next_step(self, model):
        self.model, self.new_label = model, f"u{len(self.steps)}"
        weights = {self._arrival: 6 if len(model.accounts) < MOST_ACCOUNTS else 1}
        if model.accounts:
            self.account = self.pick(list(model.accounts.values()))
            weights |= {self._change: 8, self._identities: 4, self._subjects: 5, self._ending: 2}
            weights |= {self._old_row: 2, self._repeat: 1}
            if not self.account.identities:
                weights |= {self._own_change: 5, self._identities: 2}
        [kind] = self.chance.choices(list(weights), list(weights.values()))
        step = kind()
        self.steps.append(step)
        return step

    def _arrival(self):
        pick, label = self.pick, self.new_label
        row = self._some(email=pick(EMAILS), phone=pick(PHONES), staff_no=pick(STAFF_NUMBERS))
        row["password"] = f"the password of {label}"
        key = pick(
            [
                {"username": pick([*NAMES, row.get("phone", "kim")])},
                {"email": pick(EMAILS)},
                {"email": pick(EMAILS), "email_verified": False},
                {"identity": pick(IDENTITIES)},
            ]
        )
        gone = [each for each in self.model.deleted.values() if each.identities and each.subjects]
        if gone and pick([True, False]):
            return "visit", label, pick(gone[-1].identities), gone[-1].email, True
        return pick(
            [
                ("sign_up", label, pick(EMAILS), pick([None, pick(NAMES)])),
                ("add", label, row | {"username": pick(NAMES)}),
                ("visit", label, pick(IDENTITIES), pick(EMAILS), pick([True, True, False])),
                ("offer", "backend", label, row | key),
                ("offer", pick(FILES), label, row | key),
            ]
        )

    def _change(self):
        pick, account = self.pick, self.account
        fields = pick(
            [
                *[{"email": pick(EMAILS)}] * 3,
                *[{"phone": pick(PHONES)}] * 2,
                {"email": pick(EMAILS), "email_verified": False},
                {"email_verified": not account.email_verified},
                {"username": pick([*NAMES, account.username or "kim"])},
                {"staff_no": pick([*STAFF_NUMBERS, None])},
                {"disabled": not account.disabled},
                {"email": None},
                {"phone": None},
            ]
        )
        if account.enrolled and pick([True, False]):
            fields = {"phone" if "SMS" in account.enrolled else "email": None}
        if account.disabled and pick([True, False]):
            fields = {"disabled": False}
        steps = [
            ("change", "backend", account.label, pick([fields] * 9 + [{"blocked": True}])),
            ("send_back", account.label, pick([fields, fields, {}]), pick([True, False])),
        ]
        if "email_verified" not in fields:
            steps.append(("change", "command", account.label, fields))
        if None not in fields.values():
            row = {"user": account.label, **fields}
            if "username" in row:
                row["picked"] = pick([True, False])
            if "email_verified" in row:
                row.setdefault("email", account.email or pick(EMAILS))
            steps.append(("offer", pick([*FILES, "overwrite"]), self.new_label, row))
        return pick(steps)

    def _own_change(self):
        pick, account = self.pick, self.account
        changes = [{"email": pick(EMAILS)}]
        if account.password:
            changes.append({"phone": pick(PHONES)})
        if "SMS" in account.enrolled:
            changes.append({"phone": None})
        steps = [("change", "user", account.label, each) for each in changes]
        if account.password and not account.enrolled:
            steps.append(("enrol", account.label, pick(["SMS", "EMAIL"])))
        return pick(steps)

    def _identities(self):
        pick, label, held = self.pick, self.account.label, self.account.identities
        steps = [("link", label, pick(IDENTITIES))]
        if held:
            other = pick([each for each in IDENTITIES if each[0] != held[0][0]])
            for asker in ("user", "command"):
                steps += [
                    ("add_identity", asker, label, each) for each in (other, pick(IDENTITIES))
                ]
            steps += [("remove_identity", label, pick(held))] * (5 * len(held) - 4)
            steps.append(("visit", self.new_label, pick(held), pick(EMAILS), pick([True, False])))
            steps.append(("unlink", label))
        return pick(steps)

    def _subjects(self):
        pick, label = self.pick, self.account.label
        integration = pick(list(VENDOR_OF))
        subject = pick(SUBJECTS[VENDOR_OF[integration]])
        steps = [("bind", each, label, integration) for each in ("user", "user", "backend")]
        steps.append(("rebind", label, integration, subject))
        row = {"user": label, "ios_subject": pick(EMAILS)}
        steps.append(("offer", pick(FILES), self.new_label, row))
        if self.model.left:
            vendor, left = pick(list(self.model.left))
            table = pick([name for name in VENDOR_OF if VENDOR_OF[name] == vendor])
            for asker in ("command", "backend"):
                steps.append(("release", asker, table, pick([left, left, subject])))
            steps.append(("rebind", label, table, left))
        return pick(steps)

    def _ending(self):
        asker = self.pick(["user", "command", "backend"])
        return self.pick(["sign_out", "delete"]), asker, self.account.label

    def _old_row(self):
        """A row that was sent before, or one of an export, which a later step may send again."""
        rows = [step[3] for step in self.steps if step[0] == "offer"]
        exported = {name: getattr(self.account, name) for name in (*FIELDS, "picked", "password")}
        exported = {name: value for name, value in exported.items() if value is not None}
        if not self.account.email:
            del exported["email_verified"]
        if not self.account.username:
            del exported["picked"]
        row = self.pick([*rows, {"user": self.account.label, **exported}])
        askers = FILES if "user" in row else (*FILES, "backend")
        return "offer", self.pick(askers), self.new_label, row

    def _repeat(self):
        """The last request again, as after a lost reply, or a much older one."""
        step = self.pick([self.steps[-1], self.pick(self.steps)])
        match step:
            case ("offer", asker, _, row):
                return "offer", asker, self.new_label, row
            case ("sign_up" | "add" | "visit" as verb, _, *rest):
                return verb, self.new_label, *rest
        return step

    def _some(self, **fields):
        return {name: value for name, value in fields.items() if self.chance.random() < 0.6}
