import numpy as np
import pytest

from rtwec.runtime.timing import Histogram
from rtwec.ui.report.reduce import BUCKETS, Density, Peaks, Spectra


def blocks(rows, size=7919):
    return np.split(rows, range(size, rows.shape[1], size), axis=1)


def test_one_tick_spikes_survive_thinning_at_their_own_times():
    time = np.arange(1_000_003) / 1000
    values = np.sin(time)
    values[[7919, 500_000, 500_001, -1]] = 9, np.nan, -7, 5
    peaks = Peaks(len(time), 1)
    for block in blocks(np.stack([time, values])):
        peaks.add(block[0], block[1:])
    when, kept = peaks.result()[:, 0]
    assert len(kept) <= 2 * BUCKETS and (np.diff(when) >= 0).all()
    spikes = np.abs(kept) > 1
    assert dict(zip(when[spikes], kept[spikes], strict=True)) == {
        7.919: 9,
        500.001: -7,
        1000.002: 5,
    }


@pytest.mark.parametrize("seconds", [110, 1500])
def test_a_regular_wave_has_its_frequency_and_variance(seconds):
    wave = 3 + 0.5 * np.cos(2 * np.pi * np.arange(seconds * 1000) / 5500)
    spectra = Spectra(1000, 1)
    for block in blocks(wave[None]):
        spectra.add(block)
    frequency, (density,) = spectra.result()
    assert frequency[density.argmax()] == pytest.approx(1 / 5.5, abs=frequency[1] / 2)
    assert density.sum() * frequency[1] == pytest.approx(0.125, rel=0.005)


def test_operating_points_keep_their_place_as_the_grid_grows():
    density, points = Density(), [(0.3, -20.0), (-4.0, 1.0), (1.0, 5000.0)]
    for point in [*points, (np.nan, 1.0)]:
        density.add(np.array(point)[:, None])
    edges = [(-reach, reach) for reach in density.reach]
    expected = np.histogram2d(*np.transpose(points), density.BINS, edges)[0]
    assert (density.counts == expected).all()


def test_stored_timing_bins_enclose_their_samples():
    histogram = Histogram()
    for seconds in (2e-5, 2e-5, 0.3):
        histogram.add(seconds)
    short, long = histogram.bins()
    assert short[0] <= 2e-5 < short[1] and long[0] <= 0.3 < long[1]
    assert (short[2], long[2]) == (2, 1)
