"""The railway itself, as a SimPy model that enforces every rule."""
