"""A fit carried into the future under catches, Fs and harvest rules."""
