"""A day's schedule for pumps, valves and chlorine dosing in an EPANET network (Trawicki and Urbowska)."""
