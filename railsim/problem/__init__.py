"""What a strategy is given: the problem at a decision point, and compiled ways to build plans for it."""
