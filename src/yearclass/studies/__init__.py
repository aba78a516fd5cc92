"""Sensitivity grids, simulation trials, and comparison with published results."""
