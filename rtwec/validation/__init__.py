"""The loop, or a recorded run, held against the offline solvers."""
