"""The couplings between the model and what is real."""
