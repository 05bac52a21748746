"""Methods that take any shop."""
