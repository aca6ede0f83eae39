"""`pnetc verify`."""

from pnetc.cli.delivering import Delivering
from pnetc.cli.exits import Status
from pnetc.cli.loading import Loading, NetworkPath
from pnetc.cli.reading import Reading, SchedulePath


def command(
    path: NetworkPath, schedule: SchedulePath, delivering: Delivering, loading: Loading, reading: Reading
) -> Status:
    """Replay a schedule, cost it and list the rules that it breaks."""
    network = loading.load(path)
    delivering.prepare([*network.source.files, schedule])
    return delivering.deliver(reading.verify(network, schedule))
