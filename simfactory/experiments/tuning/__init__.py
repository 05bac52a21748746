"""Searches for the best design of a plant: its stores, machines, crews and limits.

`space` lists the designs and `goal` says what makes one better. `samples` simulates them, `racing`
picks the best of a few, `search` decides which few, `running` adds fresh replications of the
finalists, and `study` draws the conclusions from them.
"""
