"""How far to trust the winner: the rules, their thresholds and the simulation check."""
