"""Control laws and the PTO envelope."""
