"""What `import rtwec` offers. Import these names from `rtwec` itself."""
