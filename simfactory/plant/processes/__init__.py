"""Lets a user's own SimPy processes watch the plant and act on it."""
