import pytest


@pytest.fixture
def empty_store(tmp_path, monkeypatch):
    """No finished runs, while compiled tools stay in the shared cache."""

    def cached_apart(kind, key, build):
        (tmp_path / "cache" / key).mkdir(parents=True, exist_ok=True)
        return tmp_path / "cache" / key

    monkeypatch.setattr("pfgen.studies.jobs.store.cached", cached_apart)
    return tmp_path / "cache"
