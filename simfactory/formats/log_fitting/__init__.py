"""Estimates a plant from its log: times, shifts and numbers of machines."""
