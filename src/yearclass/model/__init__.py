"""From a description to a model: its variables, the population, each data source, and the PyMC graph of them all."""
