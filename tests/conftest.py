"""Settings that every test shares."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Elaboration makes millions of small objects, and would spend a sixth of its time sweeping them.
gc.set_threshold(100_000, 20, 100)

# Every core already runs tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Builds are keyed by content, so they can outlive a test run; they stay out of the user's own cache.
os.environ.setdefault("PFGEN_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "pfgen"))


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings. Once it is named, a missing log is a failure."""
    if not os.environ.get("PFGEN_DATA"):
        pytest.skip("PFGEN_DATA does not name the folder of real recordings")
    return Path(os.environ["PFGEN_DATA"]).absolute()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark as slow the cases that a `slow_cases` mark names, by how their ids begin."""
    for item in items:
        for mark in item.iter_markers("slow_cases"):
            if item.callspec.id.startswith(mark.args):
                item.add_marker(pytest.mark.slow)
