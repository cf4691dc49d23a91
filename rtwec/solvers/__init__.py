"""Offline solvers. None of them uses the state-space fit that the loop steps."""
