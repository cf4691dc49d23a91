"""Reading and checking users' TOML files."""
