"""Seeded timetables with no conflicts, for experiments and for the bundled scenarios."""
