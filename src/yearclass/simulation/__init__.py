"""Data drawn from a model."""
