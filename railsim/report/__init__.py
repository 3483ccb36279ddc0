"""Diagrams and HTML pages."""
