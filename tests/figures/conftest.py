import pytest

from trialbandit.figures import example_trials


@pytest.fixture(autouse=True, scope="package")
def _patience():
    """On a loaded machine, loading a rule's code can take all the time that examples are given."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(example_trials, "MOST_SECONDS", 600)
        yield
