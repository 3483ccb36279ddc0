"""How strategies are declared, found and configured."""
