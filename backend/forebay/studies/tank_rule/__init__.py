"""The dispatcher's rule: for each hour and each level of the tank, which pumps to run."""
