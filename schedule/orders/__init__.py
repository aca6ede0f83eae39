"""The schedule as a CSV file of pumping orders: one row for each steady flow."""

from pnetc.schedule.orders.reader import read_orders
from pnetc.schedule.orders.writer import write_orders

__all__ = ["read_orders", "write_orders"]
