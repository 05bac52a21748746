"""Scenarios as YAML and JSON."""
