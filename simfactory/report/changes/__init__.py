"""Before and after: the reports of `reschedule`, `compare` and `tune`."""
