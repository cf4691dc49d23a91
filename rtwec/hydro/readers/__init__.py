"""One module for each BEM file format."""
