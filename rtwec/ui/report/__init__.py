"""One self-contained HTML file for a run, two runs, a validation or a study."""
