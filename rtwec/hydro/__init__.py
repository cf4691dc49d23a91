"""Hydrodynamic coefficients: the table, its readers and the radiation fit."""
