import pytest


@pytest.fixture(autouse=True)
def _on_the_stand_in(machine):
    """Some of these kernels race on purpose, to be counted."""
    machine.settings.races = False
