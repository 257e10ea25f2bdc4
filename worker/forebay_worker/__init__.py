"""Claims runs, solves them and records the outcome."""
