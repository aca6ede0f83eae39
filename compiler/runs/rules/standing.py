"""When a pipe stands: what it costs, when it must, and when it may not.

moves <= running <= moves + 1 - exists        an unused run may keep the state, so it is no stop
start >= running[k] - running[k-1],   stop >= running[k-1] - running[k]
closed [a, b):            moves[k] <= by[a,k] + starts_after[b,k]
always_moving:            moves[k] >= exists[k] - excused[k], which needs a moment in a closed window
keep_interfaces_moving:   sum(holds_only[.,k]) = exists[k] - moves[k],   held[p,k] >= V holds_only[p,k]
"""

from pnetc.compiler.ir import Family, numbered, stack, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.core.timeline import Timeline
from pnetc.network.time.window import merged

RUNNING = Family("running", "a pipe was moving in the last run that took place")
START = Family("start", "a pipe starts")
STOP = Family("stop", "a pipe stops")
EXCUSED = Family("excused", "a pipe that always moves stands in a run that meets a closed window")
HOLDS_ONLY = Family("holds_only", "a standing pipe holds one product alone")
RUNS_IF_MOVING = Family("runs_if_moving", "a moving pipe is running")
RESTS_IF_STANDING = Family("rests_if_standing", "a pipe that stands in a run is not running")
STARTS = Family("starts", "a pipe that moves after standing has started")
STOPS = Family("stops", "a pipe that stands after moving has stopped")
CLOSED = Family("closed", "a pipe moves only in runs that lie outside its closed windows")
CLOSED_HOURS = Family("closed_hours", "a pipe's rate applies only to the hours in which it is open")
ALWAYS = Family("always_moving", "a pipe moves in every run")
EXCUSE = Family("excuse", "only a closed window excuses a pipe from moving")
MAY_STAND = Family("may_stand", "a pipe stands only while it holds one product")
FULL_OF = Family("full_of", "a pipe that holds one product alone is full of it")

MOMENT = 1e-4  # of the horizon: the least overlap that counts


def add_standing(timeline: Timeline, stream: Stream) -> None:
    frame, pipe = timeline.frame, stream.pipe
    if pipe.start or pipe.stop:
        _charge_changes(frame, stream)
    if pipe.closed:
        _add_closed(timeline, stream)
    if pipe.always_moving:
        _add_always_moving(timeline, stream)
    if pipe.keep_interfaces_moving:
        _add_single_product(frame, stream)


def _charge_changes(frame: Frame, stream: Stream) -> None:
    model, pipe, index = frame.model, stream.pipe, (stream.name, frame.runs)
    running = model.variables(RUNNING, index, upper=1.0)
    model.require(RUNS_IF_MOVING, index, running >= stream.moves)
    model.require(RESTS_IF_STANDING, index, running <= stream.moves + 1 - frame.exists)
    change = running - running.previous(pipe.state == "forward")
    for variable, row, price, rise in ((START, STARTS, pipe.start, change), (STOP, STOPS, pipe.stop, -change)):
        paid = model.variables(variable, index, upper=1.0, where=price > 0)
        model.require(row, index, paid >= rise, where=price > 0)
        model.charge(paid * price)


def _add_closed(timeline: Timeline, stream: Stream) -> None:
    frame, windows = timeline.frame, stream.pipe.closed
    outside = stack(
        [timeline.by[timeline.edge(w.start)] + timeline.starts_after[timeline.edge(w.end)] for w in windows]
    )
    index = (stream.name, numbered("w", len(windows)), frame.runs)
    frame.model.require(CLOSED, index, stream.moves <= outside, where=frame.strict)
    hours = frame.length - total(timeline.hours_in(window) for window in merged(windows))
    relation = stream.volume <= frame.capacity.fastest[stream.name] * hours
    frame.model.require(CLOSED_HOURS, (stream.name, frame.runs), relation)


def _add_always_moving(timeline: Timeline, stream: Stream) -> None:
    frame, pipe = timeline.frame, stream.pipe
    index = (pipe.name, frame.runs)
    excused = frame.switch("marker", EXCUSED, (pipe.name,), where=bool(pipe.closed))
    frame.model.require(ALWAYS, index, stream.moves >= frame.exists - excused)
    moment = min([MOMENT * frame.network.horizon.length, *(window.length for window in pipe.closed)])
    frame.model.require(EXCUSE, index, moment * excused <= total(map(timeline.hours_in, pipe.closed)))
    # The loose run has no slowest rates, but this one holds throughout.
    if not pipe.closed:
        relation = stream.volume >= pipe.rate.low / frame.unit * frame.length
        frame.model.require(ALWAYS, ("loose", *index), relation, where=~frame.strict)


def _add_single_product(frame: Frame, stream: Stream) -> None:
    model, held = frame.model, stream.held.sum(0)
    only = frame.switch("marker", HOLDS_ONLY, (stream.name, frame.products), where=held.varies)
    model.require(MAY_STAND, (stream.name, frame.runs), only.sum(0) == frame.exists - stream.moves)
    model.require(FULL_OF, (stream.name, frame.products, frame.runs), held >= stream.size * only, where=held.varies)
