"""Reservoir yield, sizing and rule curves (Ndiritu 2005)."""
