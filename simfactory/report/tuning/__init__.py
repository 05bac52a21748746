"""What `tune` returns: its figures, and the same in words."""
