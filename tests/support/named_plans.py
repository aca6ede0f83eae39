"""Plans for one short line, as lists of batches."""

from pnetc.network.model import Parcel
from pnetc.schedule.model import Pump
from support.schedules import judge, step

LINE = """
horizon { length = 100 h; runs = auto }
product a, b, c
node R { tank a, b, c { stock = 5000 m3 } }
node T { tank a, b, c }
pipe P: R -> T { fill = 300 m3 of a; rate = 2 m3/h..20 m3/h; pumping = 1 USD/m3 }
"""


def plan(*batches, text=LINE, start=0.0):
    """`plan("b 300 X1", "a 100")` pumps each at 10 m3/h, one after another."""
    steps = []
    for batch in batches:
        product, volume, *name = batch.split()
        end = start + float(volume) / 10
        steps.append(step(start, end, Pump("P", "forward", (Parcel(product, float(volume), *name),))))
        start = end
    return judge(text, *steps)
