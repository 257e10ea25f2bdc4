"""The kinds of study. Nothing here or below knows of the web, the database or a queue."""
