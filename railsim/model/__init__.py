"""Frozen data with no I/O: scenarios, the model they compile to, plans and their cost."""
