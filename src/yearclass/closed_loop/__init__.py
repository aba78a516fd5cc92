"""Closed-loop evaluation: fitted draws stand for the truth, and a procedure sees only data simulated from them."""
