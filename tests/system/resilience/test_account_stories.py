"""Whoever changes an account, the same things hold afterwards. Add `-s` to see what was reached.

A story that fails is cut down to the steps that matter, and shown in a form that `tell` takes.
"""

import random
from collections import Counter
from pprint import pformat

import pytest

from system.resilience import account_story
from system.resilience.account_story import Story
from system.resilience.plots import EMAILS, Plot
from system.resilience.quick_table import QuickRewindable
from system.resilience.witness import Broken

A, B, _ = EMAILS


class Teller:
    def __init__(self, rewindable, file):
        account_story.configure(rewindable.world)
        self._file = file
        self._rewindable, self._rewind, self.seen = rewindable, rewindable.mark(), Counter()

    def tell(self, steps):
        story = self._begin()
        for step in steps:
            story.play(step)
        story.end()

    def invent(self, seed, length):
        story, plot = self._begin(), Plot(random.Random(seed))
        try:
            for _ in range(length):
                story.play(plot.next_step(story.model))
            story.end()
        except Broken as broken:
            steps, broken = self.shortest(plot.steps, broken)
            raise Broken(
                broken.invariant, f"{broken.detail}\n{pformat(steps, width=100)}"
            ) from None

    def shortest(self, steps, broken):
        """Leave out each step without which the same invariant still breaks."""
        for position in reversed(range(len(steps))):
            shorter = steps[:position] + steps[position + 1 :]
            try:
                self.tell(shorter)
            except Broken as again:
                if again.invariant == broken.invariant:
                    steps, broken = shorter, again
        return steps, broken

    def _begin(self):
        world = self._rewindable.world
        now = world.clock.time()
        self._rewind()
        world.clock.advance(now - world.clock.time())  # so that the instances can stay warm
        return Story(self._rewindable, self._file, self.seen)


@pytest.fixture
def teller(rewindable, tmp_path, monkeypatch, request):
    if getattr(request, "param", "quick") == "quick":
        rewindable = QuickRewindable(rewindable.world, monkeypatch)
    teller = Teller(rewindable, tmp_path / "users.jsonl")
    yield teller
    print(f"\n{teller.seen.total()} steps: {dict(sorted(teller.seen.items()))}")


def test_a_few_stories_keep_each_account_its_owners(teller):
    for seed in range(2):
        teller.invent(seed, length=30)


@pytest.mark.long
def test_many_stories_do_and_make_every_change_in_every_way(teller):
    for seed in range(2, 27):
        teller.invent(seed, length=40)
    ways = {
        "change": "user command backend",
        "offer": "backend file overwrite",
        "add_identity": "user command",
        "sign_out": "user command backend",
        "delete": "user command backend",
        "bind": "user backend",
        "release": "command backend",
    }
    wanted = {f"{verb} {asker}" for verb in ways for asker in ways[verb].split()}
    wanted |= {"sign_up", "add", "visit", "send_back", "enrol", "rebind"}
    wanted |= {"link", "unlink", "remove_identity"}
    assert {what for what, outcome in teller.seen if outcome == "made"} == wanted


@pytest.mark.long
@pytest.mark.parametrize("teller", ["emulated"], indirect=True)
def test_a_story_on_the_emulated_table(teller):
    teller.invent(seed=27, length=30)


def test_a_story_of_what_chance_seldom_reaches(teller):
    """A subject goes back to the identity that had it, and to another only once it is released."""
    teller.tell(
        [
            ("visit", "ann", "google:g1", A, True),
            ("bind", "user", "ann", "ios"),
            ("delete", "user", "ann"),
            ("visit", "bob", "apple:a1", A, True),
            ("bind", "user", "bob", "android"),
            ("visit", "ann again", "google:g1", A, True),
            ("bind", "user", "ann again", "android"),
            ("rebind", "ann again", "ios", B),
            ("release", "backend", "android", A),
            ("bind", "user", "bob", "ios"),
        ]
    )
    assert (teller.seen["bind user", "made"], teller.seen["bind user", "refused"]) == (3, 1)


@pytest.mark.parametrize(
    "steps",
    [
        [
            ("sign_up", "ann", A, None),
            ("link", "ann", "google:g1"),
            ("visit", "nobody", "google:g1", B, True),
            ("unlink", "ann"),
            ("sign_up", "bob", A, None),
        ],
        [
            ("sign_up", "ann", A, "ann"),
            ("enrol", "ann", "EMAIL"),
            ("link", "ann", "google:g1"),
            ("visit", "nobody", "google:g1", B, False),
            ("unlink", "ann"),
        ],
    ],
    ids=["the username", "the factor"],
)
def test_nothing_hangs_on_an_address_that_a_provider_replaces(teller, steps):
    teller.tell(steps)


@pytest.mark.parametrize(
    "steps",
    [
        [
            ("offer", "backend", "kim", {"email": A, "staff_no": "E-1"}),
            ("change", "backend", "kim", {"staff_no": None}),
            ("change", "backend", "kim", {"staff_no": "E-2"}),
            ("change", "backend", "kim", {"staff_no": None}),
            ("offer", "backend", "nobody", {"email": A, "staff_no": "E-1"}),
        ],
        [
            ("offer", "file", "kim", {"identity": "google:g1", "username": A}),
            ("visit", "nobody", "google:g1", A, True),
            ("change", "backend", "kim", {"email": None}),
            ("offer", "file", "nobody", {"identity": "google:g1", "username": A}),
        ],
        [
            ("offer", "backend", "kim", {"identity": "google:g1", "username": A, "email": A}),
            ("change", "backend", "kim", {"username": A, "email": None}),
            ("change", "backend", "kim", {"username": A, "email": None}),
        ],
    ],
    ids=["an attribute that was removed twice", "a username in a file", "a username in a PATCH"],
)
def test_a_late_repeat_restores_nothing(teller, steps):
    teller.tell(steps)
