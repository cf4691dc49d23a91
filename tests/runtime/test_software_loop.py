import tracemalloc

import numpy as np
import pytest
from reference import NONLINEAR
from scipy.integrate import solve_ivp
from support import events, run, samples

from rtwec.errors import InputError
from rtwec.runtime.engine import radiation_of
from rtwec.scenario import build_device, load_scenario

WHOLE_PERIODS = {"run.duration": 770, "run.settle": 385}


@pytest.mark.parametrize(("changes", "expected"), NONLINEAR)
def test_the_bundled_hull_reaches_the_reference_steady_states(changes, expected):
    summary = run(changes=changes | WHOLE_PERIODS)
    assert {name: summary[name] for name in expected} == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(("changes", "expected"), NONLINEAR)
def test_so_does_the_hull_that_they_were_computed_on(shared, changes, expected):
    summary = run(changes=changes | WHOLE_PERIODS | {"hull.hydro": shared / "hydro/iswec_omni.nc"})
    assert {name: summary[name] for name in expected} == pytest.approx(expected, rel=0.005)


def test_the_energy_balance_closes(tmp_path):
    run("iswec", {"run.duration": 120, "mechanism.count": 2, "sea.hs": 2.5}, folder=tmp_path)
    s, mass = samples(tmp_path), build_device(load_scenario("iswec")).mass[0, 0]
    rate = s["pitch_rate"]
    stored = (
        mass * rate**2 + 167464 * s["pitch"] ** 2 + 2 * (484.942 + 6.1) * s["precession_rate"] ** 2
    )
    from_waves = np.trapezoid(s["pitch_excitation"] * rate, s["time"])
    radiated = -np.trapezoid(s["pitch_radiation"] * rate, s["time"])
    drag = np.trapezoid(27000 * np.abs(rate) ** 3, s["time"])
    absorbed = s["power"][:-1].sum() / 1000
    assert min(radiated, drag, absorbed) > 0.01 * from_waves
    assert radiated + drag + absorbed + stored[-1] / 2 == pytest.approx(from_waves, rel=1e-5)


def test_a_decay_follows_scipy_on_the_equations_as_published(tmp_path):
    changes = {"sea.kind": "calm", "initial.pitch": "20 deg", "initial.precession_rate": 1.0}
    changes |= {"run.duration": 15, "run.settle": 0, "run.rate": 5000, "pto.max_torque": None}
    run(changes=changes | {"mechanism.count": 2}, folder=tmp_path)
    device = build_device(load_scenario("iswec-regular"))
    a, b, c = radiation_of(device).state_space()

    def slope(time, x):
        d, e, dd, de, z = *x[:4], x[4:]
        gyro = 414.14 * 30 * np.cos(e)
        hull = 2 * gyro * de - (c @ z)[0] - 27000 * abs(dd) * dd - 167464 * d
        frame = -2000 * e - 5000 * de - gyro * dd
        return [dd, de, hull / device.mass[0, 0], frame / 484.942, *(a @ z + b[:, 0] * dd)]

    s = samples(tmp_path)
    start = [np.radians(20), 0, 0, 1, *np.zeros(len(a))]
    exact = solve_ivp(slope, (0, 15), start, t_eval=s["time"][::500], rtol=1e-9, atol=1e-11).y
    assert s["pitch"][::500] == pytest.approx(exact[0], abs=1e-4)
    assert s["precession"][::500] == pytest.approx(exact[1], abs=3e-4)


def test_the_same_seed_gives_the_same_samples_on_either_clock(tmp_path):
    changes = {"run.duration": 0.7, "sea.ramp": 0}
    run("iswec", changes, folder=tmp_path / "free")
    timing = run("iswec", changes, folder=tmp_path / "real", real_time=True)["timing"]
    run("iswec", changes | {"sea.seed": 2}, folder=tmp_path / "other")
    free, real, other = (samples(tmp_path / name) for name in ("free", "real", "other"))
    assert all(np.array_equal(free[name], real[name]) for name in free)
    assert not np.allclose(free["elevation"], other["elevation"])
    assert timing["ticks"] == len(real["time"]) == 700
    assert 0 <= timing["lateness_p50"] <= timing["lateness_p99"] <= timing["lateness_max"]


def test_the_summary_is_that_of_the_settled_samples(tmp_path):
    summary = run("iswec", {"run.duration": 100, "run.settle": 40}, folder=tmp_path)
    s = {name: column[40_000:] for name, column in samples(tmp_path).items()}
    assert summary["timing"]["ticks"] == 100_000 and s["time"][0] == pytest.approx(40)
    assert summary["precession_max"] == np.abs(s["precession"]).max()
    assert summary["pto_torque_rms"] == pytest.approx(np.sqrt(np.mean(s["pto_torque"] ** 2)))
    power = -s["pto_torque"] * s["precession_rate"]
    assert summary["mean_power"] == pytest.approx(power.mean(), rel=1e-3)
    delivered = np.where(power > 0, 0.95 * power, power / 0.95)
    assert summary["electrical_power"] == pytest.approx(delivered.mean(), rel=1e-3)


def test_a_gear_changes_the_limits_and_the_rotor_inertia_but_not_the_gains():
    geared = {"pto.gear_ratio": 4, "pto.max_torque": 1000, "pto.rotor_inertia": 5}
    direct = {"pto.max_torque": 4000, "mechanism.precession_inertia": 484.942 + 80}
    assert run(changes=geared)["pto_torque_max"] == 4000
    assert run(changes=geared)["mean_power"] == pytest.approx(run(changes=direct)["mean_power"])


def test_memory_does_not_grow_with_the_duration():
    def peak(duration):
        tracemalloc.start()
        run("iswec", {"run.duration": duration})
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(3000) < 1.2 * peak(30)


@pytest.mark.parametrize(
    ("changes", "cause", "channel", "limit"),
    [
        ({"limits.precession": 0.4}, "over_angle", "precession", 0.4),
        ({"limits.pitch_rate": 0.2}, "overspeed", "pitch_rate", 0.2),
        ({"pto.max_speed": 1.0, "pto.gear_ratio": 2}, "overspeed", "precession_rate", 0.5),
    ],
)
def test_a_limit_trips_in_the_tick_that_passes_it(tmp_path, changes, cause, channel, limit):
    summary = run(changes=changes, folder=tmp_path)
    s = samples(tmp_path)
    first = np.argmax(np.abs(s[channel]) > limit)
    assert summary["status"] == "tripped" and summary["trip"]["cause"] == cause
    assert summary["trip"]["time"] == s["time"][first]
    assert (s["state"][first - 1], s["state"][first]) == (3, 4)
    assert [e["text"] for e in events(tmp_path, "state")][-2:] == ["safe damping", "tripped"]
    assert abs(s["elevation"][-1]) < 1e-4 and np.abs(np.diff(s["pto_command"])).max() < 60
    assert s["pto_command"][-1] == pytest.approx(-5000 * s["precession_rate"][-1])
    assert np.diff(s["flywheel_setpoint"][first:]) == pytest.approx(-0.002)


def test_a_model_that_diverges_trips_and_records_only_numbers(tmp_path):
    changes = {"hull.pitch_drag": 1e14, "initial.pitch_rate": 1, "pto.max_speed": None}
    summary = run(changes=changes, folder=tmp_path)
    assert summary["trip"]["cause"] == "non_finite"
    assert all(np.isfinite(column).all() for column in samples(tmp_path).values())


def test_a_rate_that_is_unstable_is_refused():
    with pytest.raises(InputError, match=r"run\.rate: 4 Hz is unstable"):
        run(changes={"run.rate": 4})


def test_an_angle_beyond_linear_theory_is_warned_of():
    with pytest.warns(UserWarning, match="pitch reached 69°"):
        run(changes={"initial.pitch": 1.2, "run.settle": 0, "run.duration": 1})
