import pytest

from stream_sparsifier.engines.resistance import tuning


@pytest.fixture
def always_spread(monkeypatch):
    """The engine spreads its refreshes and searches on a small input, as it does on a large one."""
    monkeypatch.setattr(tuning, "SPREAD_FROM_PINS", 0)
    monkeypatch.setattr(tuning, "SPREAD_UP_TO_CHANGES", 0.2)
    monkeypatch.setattr(tuning, "STEP_PINS", 2048)
    monkeypatch.setattr(tuning, "COST_A_CHANGED_PIN", 150)
    monkeypatch.setattr(tuning, "LEAST_COST_A_COMMIT", 0)
    monkeypatch.setattr(tuning, "SMALL_SPARSIFIER", 0)
