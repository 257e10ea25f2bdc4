"""Forebay beside its peers. Run `python -m benchmarks [NAME ...]` from the project's root."""
