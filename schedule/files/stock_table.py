"""A network printed with its tank levels in a table, so that the day's readings can take their place."""

import csv
import io
from dataclasses import replace

from pnetc.network import spelling
from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.network.printer import print_network
from pnetc.network.tables.formula_escape import guarded


def print_with_stock_table(network: Network, table: str) -> tuple[str, str]:
    """The text of the network, and that of the CSV file which it expects at the path `table`."""
    nodes = {
        name: replace(node, tanks={product: replace(tank, stock=0.0) for product, tank in node.tanks.items()})
        for name, node in network.nodes.items()
    }
    source = print_network(replace(network, nodes=nodes), rounded=True)
    source += f"\ntable tank from {spelling.text(table)}\n"
    show, gauges = Formatter(network), io.StringIO()
    writer = csv.writer(gauges, lineterminator="\n")
    writer.writerow(("node", "product", f"stock [{show.volume_unit.name}]"))
    for tank in network.tanks():
        writer.writerow((guarded(tank.node), guarded(tank.product), show.volume_cell(tank.stock)))
    return source, gauges.getvalue()
