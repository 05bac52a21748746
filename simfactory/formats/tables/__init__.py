"""Scenarios, schedules and assignments as tables, from CSV files, sheets or DataFrames."""
