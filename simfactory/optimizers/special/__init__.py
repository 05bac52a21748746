"""Methods for one kind of shop each."""
