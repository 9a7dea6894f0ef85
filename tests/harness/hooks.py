"""A team's hook, and an integration that asks it."""

from mintgate_cli.local.standins.backend import Backend
from mintgate_cli.local.standins.server import Reply

ROOM = {"room": "standup"}
VALUES = {
    "room": {"from": "app", "pattern": "[a-z0-9-]{0,64}"},
    "role": {"from": "hook", "one_of": [0, 1], "default": 0},
}
CLAIMS = {"sub": "{subject}", "tpc": "{values.room}", "role": "{values.role}", "exp": "{exp}"}


class Hook(Backend):
    """Answers with `reply`, or with what `reply(request)` returns."""

    def __init__(self):
        super().__init__()
        self.reply, self.asked = Reply(200, {}), []

    def answer(self, request):
        self.asked.append(request)
        return self.reply(request) if callable(self.reply) else self.reply


def declare(world, hook, name="call", **settings):
    usual = {"kind": "custom", "algorithm": "HS256", "values": VALUES, "claims": CLAIMS}
    world.configure({"integrations": {name: usual | {"hook": f"{hook.url}/{name}"} | settings}})
    world.set_secret(name, {"secret": name.ljust(32, "s"), "hook_secret": hook.secret})
