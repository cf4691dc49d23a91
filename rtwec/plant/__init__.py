"""The hull, its mechanisms and the integrator."""
