import pytest


@pytest.fixture
def empty_store(tmp_path, monkeypatch):
    """No finished runs, while compiled tools stay in the shared cache."""
    monkeypatch.setattr("pfgen.studies.jobs.store.cache_directory", lambda: tmp_path / "cache")
    return tmp_path / "cache"
