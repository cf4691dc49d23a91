"""Annual energy beside MHKiT's, from the same matrix and hours. Install mhkit to run it.

rtwec energy iswec --out year
python -m sims.energy_mhkit year
"""

import json
import sys
from pathlib import Path

import xarray as xr
from mhkit.wave import performance

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    matrices = xr.load_dataset(folder / "matrices.nc").fillna(0)
    flux = 1025 * 9.81**2 / (64 * 3.141592653589793) * matrices.hs**2 * matrices.te
    frequency = matrices.hours / matrices.hours.sum()
    theirs = performance.mean_annual_energy_production_matrix(
        matrices.capture_width.to_pandas(), flux.to_pandas(), frequency.to_pandas()
    )
    ours = json.loads((folder / "summary.json").read_text())["annual_energy_mwh"]
    print(
        f"rtwec {ours:.6f} MWh, MHKiT {theirs / 1e6:.6f} MWh, apart by {ours * 1e6 / theirs - 1:.4%}"
    )
    sys.exit(bool(abs(ours * 1e6 / theirs - 1) > 1e-3))
