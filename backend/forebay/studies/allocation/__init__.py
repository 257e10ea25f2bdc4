"""Water allocation: the flows of least cost on a network whose costs and losses are formulas."""
