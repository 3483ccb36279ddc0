"""Sweeps: many runs from one spec, carried out in other processes, stored one by one, and compared."""
