"""A controller under test, as it would be in your own CI."""

from declutching import Declutching

import rtwec

SHORT = {"run.duration": 60}


def test_it_absorbs_power_within_the_limits():
    scenario = rtwec.with_controller(rtwec.load_scenario("iswec", SHORT), Declutching())
    result = rtwec.run(scenario)
    assert result["status"] == "completed" and result["mean_power"] > 500
    assert abs(result.samples.precession).max() < 1.5
    assert rtwec.validate(scenario)


def test_it_rides_through_lost_replies_on_the_virtual_bench():
    scenario = rtwec.load_scenario("iswec", {"run.duration": 4, "sea.ramp": 1})
    lossy = {"virtual.faults": [{"kind": "drop", "device": "pto", "probability": 0.002}]}
    result = rtwec.run(
        rtwec.with_controller(scenario, Declutching()), rig="virtual", rig_overrides=lossy
    )
    assert result["status"] == "completed" and result["links"]["pto"]["timeouts"] > 0
