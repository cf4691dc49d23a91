"""The real-time branch of the loop, on an injected clock."""

import numpy as np
import pytest
from support import BRISK, run, samples

from rtwec.runtime import clock, connection, session
from rtwec.runtime.timing import Histogram


def stalling(base, at, seconds):
    """A clock that keeps perfect time, but for one pause of the host."""

    class Stalling(base):
        is_real, batch, stalled = True, 1, False

        async def until(self, deadline, busy):
            if deadline > at and not self.stalled:
                self.stalled, deadline = True, deadline + seconds
            await super().until(max(deadline, self.stepped.now), busy)

    return Stalling


def test_after_a_stall_the_model_catches_up_and_the_ticks_count_as_missed(tmp_path, monkeypatch):
    changes = BRISK | {"run.duration": 2}
    run(changes=changes, folder=tmp_path / "steady")
    monkeypatch.setattr(session, "Clock", stalling(clock.Clock, 1.0, 0.0405))
    timing = run(changes=changes, folder=tmp_path / "stalled")["timing"]
    assert (timing["ticks"], timing["missed"]) == (2000, 40)
    assert timing["lateness_max"] == pytest.approx(0.0405)
    assert timing["lateness_p99"] == pytest.approx(0.0205, rel=0.07)
    steady, stalled = samples(tmp_path / "steady"), samples(tmp_path / "stalled")
    assert all(np.array_equal(steady[name], stalled[name]) for name in steady)


@pytest.mark.parametrize(("seconds", "cause"), [(0.08, None), (0.15, "stall")])
def test_a_rig_rides_through_a_short_stall_and_trips_on_a_long_one(monkeypatch, seconds, cause):
    monkeypatch.setattr(connection, "Lockstep", stalling(clock.Lockstep, 0.8, seconds))
    wiring = {"limits.max_stall": 0.1, "pto.max_age": 0.05}
    summary = run(changes=BRISK | {"run.duration": 1.2}, rig="virtual", wiring=wiring)
    assert summary.get("trip", {}).get("cause") == cause
    assert summary["timing"]["missed"] >= seconds * 1000 - 1


def test_quantiles_agree_with_numpy():
    values, histogram = np.random.default_rng(1).lognormal(-10, 2, 5000), Histogram()
    for value in values:
        histogram.add(value)
    for share in (0.5, 0.99):
        assert histogram.quantile(share) == pytest.approx(np.quantile(values, share), rel=0.04)
