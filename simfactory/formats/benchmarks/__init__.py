"""The files of public benchmark collections."""
