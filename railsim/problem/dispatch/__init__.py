"""Builds a plan one move at a time, in the order that a rule chooses."""
