"""The judge: it pushes product through the pipes, checks every rule and adds up the cost. It knows of no solver."""

from pnetc.schedule.replay.judge import replay

__all__ = ["replay"]
