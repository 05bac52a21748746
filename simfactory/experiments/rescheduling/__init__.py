"""Keeps what is done or running, and plans the rest anew at a price on moving work."""

from simfactory.experiments.rescheduling.events import Events
from simfactory.experiments.rescheduling.replanning import Prices
from simfactory.experiments.rescheduling.solving import reschedule

__all__ = ["Events", "Prices", "reschedule"]
