"""Studies and benchmarks. Run each from the top of the checkout: `python -m sims.NAME`."""
