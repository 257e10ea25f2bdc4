"""Forebay: decision support for water operations."""
