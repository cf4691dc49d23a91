"""Tuning, sweeps, annual energy and the choice of components."""
