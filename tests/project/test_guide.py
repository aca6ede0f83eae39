"""The guide's rule, added to a copy of the source just as the guide says, works in every command."""

import json
import re
import shutil

import pytest

from support.command import run_process
from support.shared import ROOT

DIFFS = re.findall(r"^```diff (\S+)\n(.*?)^```$", (ROOT / "docs/contributing.md").read_text("utf-8"), re.M | re.S)

# Without the limit, all 400 m3 would take the cheap pipe.
NETWORK = """
horizon {{ length = 40 h; {model} }}
let need = 400 m3
product diesel
node Refinery {{ tank diesel {{ stock = 1000 m3 }} }}
node Depot {{ tank diesel {{ mode = receive }}; demand diesel {{ volume = need; during = 30 h..40 h }} }}
pipe Cheap: Refinery -> Depot {{ pumping = 1 USD/m3; {limit} }}
pipe Dear: Refinery -> Depot {{ pumping = 3 USD/m3 }}
pipe Cheap, Dear {{ fill = 100 m3 of diesel; rate = 10 m3/h }}
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    package = tmp_path_factory.mktemp("source") / "pnetc"
    shutil.copytree(ROOT / "driver", package)
    for folder in ("grammar", "network", "schedule", "compiler", "solvers", "planning"):
        shutil.copytree(ROOT / folder, package / folder)
    for name, diff in DIFFS:
        text = (package / name).read_text("utf-8")
        for hunk in diff.split("@@\n"):
            old, new = ("".join(line[1:] for line in hunk.splitlines(True) if line[0] != other) for other in "+-")
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        (package / name).write_text(text, "utf-8")
    return package.parent


def test_it_touches_few_files():
    assert 0 < len({name for name, _ in DIFFS}) <= 5


@pytest.mark.parametrize("model", ["periods = 4", "runs = 2"])
def test_the_rule_works(source, tmp_path, model):
    def pnetc(*arguments, exits=0):
        done = run_process(*arguments, env={"PYTHONPATH": str(source)}, cwd=tmp_path, text=True)
        assert done.returncode == exits, done.stdout + done.stderr
        return done.stdout

    (tmp_path / "net.pnet").write_text(NETWORK.format(model=model, limit="throughput = 300 m3"))
    (tmp_path / "plan.csv").write_text("start,end,action,place,product,volume [m3]\n0,40,pump,Cheap,diesel,400\n")

    solved = json.loads(pnetc("solve", "net.pnet", "--json"))
    assert (solved["status"], solved["objective"]) == ("optimal", pytest.approx(300 * 1 + 100 * 3))
    assert "Cheap is 100 m3 over its throughput" in pnetc("verify", "net.pnet", "plan.csv", exits=3)
    explained = pnetc("explain", "net.pnet", "-D", "need=800 m3", exits=3)
    assert "Cheap takes in at most 300 m3" in explained
    assert "`throughput = 300 m3` becomes `throughput = 400 m3`" in explained

    (tmp_path / "plan.csv").write_text(
        "start,end,action,place,product,volume [m3]\n0,30,pump,Cheap,diesel,300\n30,40,pump,Dear,diesel,100\n"
    )
    assert "throughput = 100 m3" in pnetc("advance", "net.pnet", "plan.csv", "--to", "20 h")
