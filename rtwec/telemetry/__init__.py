"""Recording, publishing and export."""
