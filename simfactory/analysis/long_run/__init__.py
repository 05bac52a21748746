"""Turns the sums of a long run into figures, intervals and warnings."""
