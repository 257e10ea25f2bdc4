"""The dashboard: pages, charts and the stand-alone report."""
