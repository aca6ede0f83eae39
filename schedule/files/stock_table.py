"""A network printed with its tank levels in a table, so that the day's readings can take their place."""

from dataclasses import replace

from pnetc.network import spelling
from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.network.printer import print_network
from pnetc.network.tables.csv_text import csv_text, escaped


def print_with_stock_table(network: Network, table: str) -> tuple[str, str]:
    """The text of the network, and that of the CSV file which it expects at the path `table`."""
    nodes = {
        name: replace(node, tanks={product: replace(tank, stock=0.0) for product, tank in node.tanks.items()})
        for name, node in network.nodes.items()
    }
    source = print_network(replace(network, nodes=nodes), rounded=True)
    source += f"\ntable tank from {spelling.text(table)}\n"
    show = Formatter(network)
    rows = [(escaped(tank.node), escaped(tank.product), show.volume_cell(tank.stock)) for tank in network.tanks()]
    return source, csv_text([("node", "product", f"stock [{show.volume_unit.name}]"), *rows])
