"""`make test-alsa` runs these. One guest serves all the tests that ask for `guest`, so each ends what it starts."""

import pytest

from helpers.guest import running_guest


@pytest.fixture(scope="session")
def guest(tmp_path_factory):
    with running_guest(tmp_path_factory.mktemp("guest")) as guest:
        yield guest


@pytest.fixture
def start(guest):
    """As `Guest.start`, for a program that is killed when the test ends."""
    process_ids = []

    def start_program(*command, **options):
        process_ids.append(guest.start(*command, **options))
        return process_ids[-1]

    yield start_program
    for process_id in process_ids:
        guest.attempt(f"kill -KILL -{process_id}")
