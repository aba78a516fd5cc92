"""Bayesian age-structured fish stock assessment."""
