"""Data sources: each ties one fleet's table to what the stock predicts of it."""
