"""Reads the steps of a JSON schedule, and refuses whatever might be misread."""

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.names import fault_in, normal
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network.gc_pause import gc_paused
from pnetc.network.model import Direction, Network, Parcel
from pnetc.network.time.clock import Clock
from pnetc.network.time.window import Window
from pnetc.schedule.files.located_json import JsonFile, JsonObject, Route
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.rest import rest_of

FORMAT = "pnet-schedule"
VERSION = 1

LARGEST_NUMBER = 1e15


@gc_paused()
def read_rest(network: Network, path: str | os.PathLike[str]) -> tuple[Schedule, bool]:
    """If both the file and the network have a `start` date, times are moved onto the network's clock.

    Also gives whether the schedule began before the network's start, and was cut there.
    """
    file = JsonFile(Path(path))
    root = _Value(file, (), file.value)
    members = root.content
    if not isinstance(members, JsonObject) or "steps" not in members:
        hint = "`pnetc solve -o plan.json` writes one"
        raise InputError.at(file.span(()), "a schedule is a JSON object with a list of `steps`", hint)
    _check_header(root, members)
    file.errors.raise_any()
    schedule = Schedule(tuple(_step(network, each) for each in root.items("steps")))
    hours = _hours_since_its_start(network, root, members.get("start"))
    file.errors.raise_any()
    return (rest_of(schedule, hours), hours > 0) if hours else (schedule, False)


@dataclass(slots=True)
class _Value:
    """One value in the file. A faulty member is reported, and read as something harmless so that reading goes on."""

    file: JsonFile
    route: Route
    content: object

    def at(self, key: str | int) -> "_Value":
        return _Value(self.file, (*self.route, key), self.content[key])  # type: ignore[index]

    def get(self, key: str) -> object:
        return self.content.get(key) if isinstance(self.content, JsonObject) else None

    def fail(self, message: str, hint: str | None = None) -> None:
        if message not in self.file.errors.found:  # a wrong name tends to be wrong in every step, and places are slow
            self.file.errors.add(self.file.span(self.route), message, hint)

    def has(self, key: str) -> bool:
        return isinstance(members := self.content, JsonObject) and key in members

    def expect(self, what: str, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
        members, known = self.content, (*required, *optional)
        if not isinstance(members, JsonObject):
            self.fail(f"{what} must be an object with {listed(required, 'and')}")
            return
        for key in members:
            if key not in known and key != "note":
                self.at(key).fail(f"{what} has no {quote(key)}", did_you_mean(key, known) or f"use {listed(known)}")
        for key in members.repeated:
            self.at(key).fail(f"{quote(key)} is given twice in {what}")
        if missing := [key for key in required if key not in members]:
            self.fail(f"{what} needs {listed(missing, 'and')}")

    def items(self, key: str) -> Iterator["_Value"]:
        if isinstance(items := self.get(key), list):
            yield from map(self.at(key).at, range(len(items)))
        elif self.has(key):
            self.at(key).fail(f"`{key}` must be a list")

    def number(self, key: str, unit: str) -> float:
        number = self.get(key)
        if isinstance(number, float):
            if abs(number) <= LARGEST_NUMBER:
                return number
            self.at(key).fail(f"`{key}` must be a finite number, at most {LARGEST_NUMBER:g}")
        elif self.has(key):
            self.at(key).fail(f"`{key}` must be a plain number, in {unit}")
        return 0.0

    def volume(self, network: Network) -> float:
        volume = self.number("volume", "m3")
        if volume < 0 and volume < -network.tolerance:
            self.at("volume").fail("a volume cannot be negative")
        return max(volume, 0.0)

    def window(self, what: str) -> Window:
        window = Window(self.number("start", "hours"), self.number("end", "hours"))
        if window.length < -1e-9 and all(isinstance(self.get(key), float) for key in ("start", "end")):
            self.at("end").fail(f"{what} ends at {window.end:g} h, before it starts at {window.start:g} h")
        return window

    def text(self, key: str) -> str | None:
        if isinstance(text := self.get(key), str) and not fault_in(text):
            return normal(text)
        if self.has(key):
            self.at(key).fail(f"`{key}` must be one line of text in double quotes")
        return None

    def name(self, key: str, known: Collection[str]) -> str:
        if isinstance(given := self.get(key), str) and given in known:
            return given
        name = self.text(key)
        if name is not None and name not in known:
            self.at(key).fail(f"the network has no {key} {quote(name)}", did_you_mean(name, known))
        return name or ""


def _check_header(root: _Value, members: JsonObject) -> None:
    if members.get("format", FORMAT) != FORMAT:
        root.at("format").fail(f"`format` must be `{FORMAT}`")
    version = members.get("version", float(VERSION))
    if not isinstance(version, float) or not version.is_integer() or version < 1:
        root.at("version").fail("`version` must be a whole number from 1")
    elif version > VERSION:
        root.at("version").fail(f"the file has version {version:g}, and this pnetc reads {VERSION}", "upgrade pnetc")
    for key in {"steps", "start"}.intersection(members.repeated):
        root.at(key).fail(f"`{key}` is given twice")
    if not members["steps"] and members.get("status") in ("infeasible", "unknown"):
        root.at("status").fail(f"the file holds no schedule: its status is `{members['status']}`")


def _hours_since_its_start(network: Network, root: _Value, start: object) -> float:
    if start is None or network.horizon.start is None:
        return 0.0
    try:
        moment = datetime.fromisoformat(start if isinstance(start, str) else "")
        if network.horizon.start.tzinfo is None:
            moment = moment.replace(tzinfo=None)
        return -Clock(network.horizon.start).hours(moment)
    except (ValueError, OverflowError):
        root.at("start").fail("`start` must be a date and time such as `2027-03-01T06:00:00`")
        return 0.0


def _step(network: Network, value: _Value) -> Step:
    value.expect("a step", ("start", "end"), ("pumps", "lifts"))
    window = value.window("the step")
    pumps = tuple(_pump(network, each) for each in value.items("pumps"))
    lifts = tuple(_lift(network, each, window) for each in value.items("lifts"))
    return Step(window.start, window.end, pumps, lifts)


def _pump(network: Network, value: _Value) -> Pump:
    value.expect("a pump", ("pipe", "parcels"), ("direction",))
    pipe, given = value.name("pipe", network.pipes), value.text("direction")
    if given not in (None, "forward", "backward"):
        value.at("direction").fail("`direction` must be `forward` or `backward`")
    elif not value.has("direction") and pipe in network.pipes and network.pipes[pipe].reversible:
        value.fail(f"{quote(pipe)} runs both ways, so its pump needs a `direction`")
    direction: Direction = "backward" if given == "backward" else "forward"
    return Pump(pipe, direction, tuple(_parcel(network, each) for each in value.items("parcels")))


def _parcel(network: Network, value: _Value) -> Parcel:
    value.expect("a parcel", ("product", "volume"), ("batch",))
    product, volume = value.name("product", network.products), value.volume(network)
    return Parcel(product, volume, None if value.get("batch") is None else value.text("batch"))


def _lift(network: Network, value: _Value, step: Window) -> Lift:
    timed = value.has("start") or value.has("end")
    value.expect("a lift", ("node", "product", "volume", *(("start", "end") if timed else ())))
    during = value.window("the lift") if timed else None
    margin = 1e-6 * network.horizon.length
    if during and value.has("start") and (during.start < step.start - margin or during.end > step.end + margin):
        value.at("start").fail(f"the lift must lie within its step, from {step.start:g} h to {step.end:g} h")
    node, product = value.name("node", network.nodes), value.name("product", network.products)
    return Lift(node, product, value.volume(network), during)
