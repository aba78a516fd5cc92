"""Back ends, mode finding, NUTS, the saved fit, and running many fits."""
