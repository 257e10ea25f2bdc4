"""Plans for an ensemble: one set of releases for the committed hours, and after them a plan for each member."""
