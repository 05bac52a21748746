"""Ovens, waits, tools, skills, materials, scrap and maintenance in tables."""
