"""Turns a timetable that a user already has into a scenario."""
