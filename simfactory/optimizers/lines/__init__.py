"""Methods for assembly lines."""
