"""`solve`, and the commands that take its schedule further."""

import json
import os
import pty
import re
import signal
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

from support.command import EXAMPLES, run, start_process

TOO_MUCH = ("-D", "harbour_diesel=40000 m3")


def cost_of(plan):
    return json.loads(plan.read_bytes())["objective"]


def test_every_format_is_written_and_the_text_is_printed(plan):
    names = ["a.json", "a.csv", "a.xlsx", "a.html", "a.svg", "a.txt"]
    done = run("solve", "first.pnet", *(word for name in names for word in ("-o", name)))
    assert not done.err
    assert "optimal" in done.out.lower()
    assert "\x1b" not in done.out
    sections = Path("a.txt").read_text(encoding="utf-8").split("\n\n")
    printed = [each for each in done.out.split("\n\n") if "`pnetc report`" not in each]
    assert printed == [each for each in sections if not each.startswith("Control-room sheet")]
    assert openpyxl.load_workbook("a.xlsx").sheetnames
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")
    assert "Harbour" in Path("a.html").read_text(encoding="utf-8")
    for name in ("a.json", "a.csv"):
        assert run("verify", "first.pnet", name, "--json").json["objective"] == pytest.approx(cost_of(plan))


def test_no_schedule_comes_with_a_reason():
    done = run("solve", "first.pnet", *TOO_MUCH, "--json", exits=3)
    assert done.json["status"] == "infeasible"
    assert "no schedule exists" in done.err
    assert "diesel" in done.err
    assert "Harbour" in done.err


def test_a_limit_without_a_schedule_is_unknown():
    done = run("solve", "first.pnet", "--time-limit", "0", "--json", exits=4)
    assert done.json["status"] == "unknown"
    assert "time limit" in done.err


def test_explain_exits_by_what_it_finds():
    assert "Harbour" in run("explain", "first.pnet", *TOO_MUCH, exits=3).out
    assert run("explain", "first.pnet", "--json").json["status"] == "feasible"


def test_a_model_over_the_size_limit_is_refused():
    assert "--max-size" in run("solve", "first.pnet", "--max-size", "10", exits=1).err


def test_a_start_comes_back_when_there_is_no_time_and_may_be_replaced(plan):
    before = cost_of(plan)
    answer = run("solve", "first.pnet", "--from", plan, "--time-limit", "0", "-o", plan, "--json").json
    assert (answer["status"], answer["objective"], cost_of(plan)) == ("feasible", before, before)


def test_freezing_keeps_the_pumping(plan):
    def pumping(document):
        return [(s["start"], p["pipe"], p["parcels"][0]["product"]) for s in document["steps"] for p in s["pumps"]]

    other = ("-D", "harbour_diesel=1000 m3", "--from", plan, "--json")
    free = run("solve", "first.pnet", *other)
    frozen = run("solve", "first.pnet", *other, "--freeze", "48 h")
    assert "breaks" in frozen.err
    assert pumping(frozen.json) == pumping(json.loads(plan.read_bytes())) != pumping(free.json)
    assert free.json["objective"] < frozen.json["objective"]


def test_a_broken_schedule_fails_verify_but_can_be_drawn(plan):
    changed = ("first.pnet", plan, "--scenario", "cold_snap")
    assert "Harbour" in run("verify", *changed, exits=3).out
    assert "Harbour" in run("verify", *changed, "--quiet", exits=3).err
    assert "warning" in run("report", *changed, "-o", "plan.html").err
    assert Path("plan.html").exists()


def test_tolerance_forgives_rounding(plan):
    document = json.loads(plan.read_bytes())
    next(step for step in document["steps"] if step["lifts"])["lifts"][0]["volume"] -= 2
    plan.write_text(json.dumps(document))
    run("verify", "first.pnet", plan, exits=3)
    run("verify", "first.pnet", plan, "--tolerance", "50 bbl")


def test_report_draws_the_chart_that_is_named(plan):
    refusal = run("report", "first.pnet", plan, "-o", "a.svg", "--chart", "nothing", exits=2).err
    run("report", "first.pnet", plan, "-o", "a.svg")
    run("report", "first.pnet", plan, "-o", "b.svg", "--chart", refusal.rpartition(", ")[2].strip())
    assert Path("a.svg").read_bytes() != Path("b.svg").read_bytes()


def test_the_rest_of_a_schedule_fits_the_advanced_network(plan):
    run("advance", "first.pnet", plan, "--to", "16 h", "-o", "later.pnet", "--rest", "rest.json")
    assert run("advance", "first.pnet", plan, "--to", "16 h").data == Path("later.pnet").read_bytes()
    rest = run("verify", "later.pnet", "rest.json", "--json").json
    assert 0 < rest["objective"] < cost_of(plan)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_an_interrupt_keeps_the_best(number):
    # With a price on shortage, doing nothing is a first schedule; and the classic rows take very long to prove any.
    mesh = (EXAMPLES / "herran.pnet").read_text(encoding="utf-8").replace("max_rate", "shortage = 90 USD/m3; max_rate")
    Path("mesh.pnet").write_text(mesh, encoding="utf-8")
    Path("idle.json").write_text('{"format": "pnet-schedule", "version": 1, "steps": []}')
    flags = ("--from", "idle.json", "--formulation", "classic", "--threads", "1", "--time-limit", "60")
    screen, terminal = pty.openpty()
    with start_process(
        "solve", "mesh.pnet", *flags, "-o", "best.json", stderr=terminal, env={"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        try:
            while not re.search(rb"[\d.]+ s  best [\d,]+ USD  bound [\d,]+  gap [\d.]+%", shown):
                shown += os.read(screen, 4096)
        finally:
            process.send_signal(number)
        with suppress(OSError):  # the end of a terminal's output
            while more := os.read(screen, 4096):
                shown += more
        printed = process.stdout.read()
    os.close(screen)
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert b"feasible" in printed
    assert run("verify", "mesh.pnet", "best.json", "--json").json["objective"] == cost_of(Path("best.json"))
