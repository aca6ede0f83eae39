"""The schedule as a CSV file of pumping orders: one row for each steady flow."""

from pnetc.schedule.files.plan.reader import read_plan
from pnetc.schedule.files.plan.writer import write_plan

__all__ = ["read_plan", "write_plan"]
