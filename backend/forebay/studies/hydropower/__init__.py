"""Hydropower: the turbine flows and spills of a cascade, for the most revenue or the least cost of meeting a load."""
