import pytest

from trialbandit.report.document import worked_example
from trialbandit.report.figures import one_trial


@pytest.fixture(autouse=True, scope="package")
def _patience():
    """On a loaded machine, loading a rule's code can take all the time that examples are given."""
    with pytest.MonkeyPatch.context() as patch:
        for module in (one_trial, worked_example):
            patch.setattr(module, "MOST_SECONDS", 600)
        yield
