"""The closed loop: when to decide, what the strategy is told, and what becomes of its plan."""
