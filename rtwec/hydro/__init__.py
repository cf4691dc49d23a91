"""Hydrodynamic coefficients, their readers and the radiation fit."""
