import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtwec.control.envelope import Pto, limit_torque
from rtwec.control.law import wrapped

PTO = {"max_torque": 600.0, "rated_torque": 300.0, "rated_speed": 10.0, "max_speed": 50.0}


def test_the_limit_is_flat_then_constant_power_through_the_gear():
    envelope = Pto(**PTO, gear_ratio=5.0).envelope()
    assert limit_torque(envelope, -1e9, 1.9, 0.0) == -3000
    assert limit_torque(envelope, -1e9, 4.0, 0.0) * 4.0 == pytest.approx(-600 * 10)
    assert limit_torque(envelope, 123.0, 4.0, 0.0) == 123


def test_beyond_the_maximum_speed_it_only_brakes():
    envelope = Pto(**PTO).envelope()
    assert limit_torque(envelope, 1e9, 50.0, 0.0) == 0
    assert limit_torque(envelope, -1e9, 60.0, 0.0) == pytest.approx(-100)


def test_peak_torque_lasts_its_time_then_falls_to_rated_and_comes_back():
    envelope = Pto(**PTO, overload_time=2.0).envelope()
    torque = [limit_torque(envelope, 1e9, 0.0, 0.01) for _ in range(1000)]
    assert torque[175] == 600 and torque[200] < 500
    assert torque[-1] == pytest.approx(300, rel=1e-3)
    for _ in range(600):
        limit_torque(envelope, 0.0, 0.0, 0.01)
    assert limit_torque(envelope, 1e9, 0.0, 0.01) == 600


def test_a_limit_that_is_left_out_does_not_apply():
    assert limit_torque(Pto().envelope(), -1e12, 1e6, 1.0) == -1e12


@given(st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(-80, 80)), min_size=1, max_size=30))
def test_no_demand_passes_the_envelope(demands):
    envelope, excess = Pto(**PTO, overload_time=1.0).envelope(), 0.0
    for demand, speed in demands:
        for _ in range(30):
            torque = limit_torque(envelope, demand, speed, 0.01)
            excess = max(0, excess + ((torque / 300) ** 2 - 1) * 0.01)
            assert abs(torque) <= min(600, abs(demand)) and torque * demand >= 0
            assert abs(torque * speed) <= 6000 * (1 + 1e-12)
            assert excess <= 3 * 1.0 + 1e-9


@given(st.floats(-100, 100))
def test_an_angle_is_wrapped_to_half_a_turn(angle):
    assert abs(wrapped(angle)) <= math.pi
    assert math.sin(wrapped(angle)) == pytest.approx(math.sin(angle), abs=1e-9)
    assert math.cos(wrapped(angle)) == pytest.approx(math.cos(angle), abs=1e-9)
