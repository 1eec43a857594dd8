import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def exact_models(monkeypatch):
    """The benchmark's package, with its module `trial` loaded."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    importlib.import_module("exact_models.trial")
    return importlib.import_module("exact_models")
