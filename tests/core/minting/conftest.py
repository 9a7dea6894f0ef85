import pytest

from harness.hooks import Hook, declare


@pytest.fixture
def hook(world):
    with Hook() as running:
        declare(world, running)
        yield running
