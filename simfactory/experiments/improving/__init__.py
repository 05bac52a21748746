"""Improves a given schedule: repairs it if need be, searches from it, and undoes needless moves."""

from simfactory.experiments.improving.solving import improve

__all__ = ["improve"]
