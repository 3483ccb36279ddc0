"""Builds and edits a plan one train at a time, through the gaps that the others leave."""
