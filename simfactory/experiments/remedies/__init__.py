"""Why orders are late, and what the obvious remedies would gain."""
