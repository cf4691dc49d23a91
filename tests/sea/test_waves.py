import numpy as np
import pytest
from scipy import signal

from rtwec.sea.kinds import Calm, Jonswap, Regular
from rtwec.sea.spectra import energy_period_ratio, jonswap
from rtwec.sea.stream import WaveStream


def transfer(omega):
    return np.column_stack([np.ones(len(omega)), 1j * omega])


def streamed(sea, step, steps, window):
    stream = WaveStream(sea.source(transfer, step / 2), 2, step, sea.ramp, window)
    blocks = []
    for _ in range(steps // window):
        blocks.append(stream.window[:-1].copy())
        stream.advance()
    return np.vstack(blocks)


def test_gamma_one_is_the_pierson_moskowitz_formula():
    omega, peak = np.linspace(0.4, 4, 50), 2 * np.pi / 8
    formula = 5 / 16 * 2.0**2 * peak**4 / omega**5 * np.exp(-1.25 * (peak / omega) ** 4)
    assert jonswap(omega, 2.0, 8, 1.0) == pytest.approx(formula, rel=1e-5)


def test_energy_period_has_its_textbook_ratio_to_the_peak():
    assert energy_period_ratio(1.0) == pytest.approx(0.8572, abs=2e-4)
    assert energy_period_ratio(3.3) == pytest.approx(0.903, abs=1e-3)


def test_a_regular_wave_is_a_cosine_after_its_ramp():
    waves = streamed(Regular(height=2.0, period=5.0, ramp=3.0), 0.001, 20_000, 1000)
    time = np.arange(len(waves)) * 0.0005
    level = np.where(time < 3, np.sin(np.pi * time / 6) ** 2, 1)
    assert waves[:, 0] == pytest.approx(level * np.cos(2 * np.pi * time / 5), abs=2e-6)


def test_the_stream_is_the_sum_of_its_components_whatever_the_block_size():
    sea = Jonswap(hs=2.0, tp=6.0, ramp=0.0)
    waves = streamed(sea, 0.002, 6000, 250)
    assert np.array_equal(waves, streamed(sea, 0.002, 6000, 3000))
    parts, time = sea.components(), np.arange(0, len(waves), 7) * 0.001
    exact = np.exp(1j * np.outer(time, parts.omega)) @ (
        transfer(parts.omega) * parts.amplitude[:, None]
    )
    assert waves[::7] == pytest.approx(exact.real, abs=1e-4)


def test_a_realisation_has_the_height_and_period_that_were_asked_for():
    elevation = streamed(Jonswap(hs=2.0, te=7.0, ramp=0.0), 0.4, 100_000, 10_000)[:, 0]
    frequency, density = signal.welch(elevation, fs=5, nperseg=4096)
    assert 4 * elevation.std() == pytest.approx(2.0, rel=0.01)
    assert np.average(1 / frequency[1:], weights=density[1:]) == pytest.approx(7.0, rel=0.01)


def test_a_sea_repeats_only_when_asked():
    def likeness(sea):
        elevation = streamed(sea, 0.4, 50_000, 10_000)[:, 0]
        first = elevation[:1500]
        match = signal.correlate(elevation[500:], first, "valid")
        energy = signal.correlate(elevation[500:] ** 2, np.ones(1500), "valid")
        return np.max(match / np.sqrt(energy * np.sum(first**2)))

    assert likeness(Jonswap(hs=2.0, tp=6.0, ramp=0.0)) < 0.8
    assert likeness(Jonswap(hs=2.0, tp=6.0, ramp=0.0, repeat=200.0)) == pytest.approx(1)


def test_calm_water_is_flat():
    assert not streamed(Calm(), 0.01, 100, 50).any()


def test_changes_that_overlap_do_not_pile_up():
    def source(height):
        return Regular(height=height, period=5.0).source(transfer, 0.05)

    stream = WaveStream(source(1.0), 2, 0.1, 0.0, 10)
    for _ in range(1500):  # more than Python's stack would hold
        stream.change_to(source(2.0), 25)
        stream.advance()
    for _ in range(3):
        stream.advance()
    elevation, rate = stream.window.T
    assert np.hypot(elevation, rate * 5 / (2 * np.pi)) == pytest.approx(1.0, abs=1e-5)
