"""Every command and snippet in the README and the docs is run.

The blocks of a page run in order, in one empty folder:

    pnet            a whole file, which must load; a first line `# name.pnet` also saves it
    pnet fragment   need only parse, and is saved in the same way
    sh              each command must exit 0, or N if its line ends `# exits N`; `cd` and variables carry over
    sh checkout     is run in a checkout by .ci/run
    python          shares its names with the page's other Python blocks
    python fragment need only parse
    diff path       is applied to a copy of the source by test_guide.py
    KIND name.ext   is saved under that name
    json            must parse
    text printed    must be part of what the last `sh` block printed
    text, math      are for the reader
"""

import ast
import json
import re
import subprocess
import textwrap
from pathlib import Path

import pytest

from pnetc.grammar.parser import parse
from pnetc.network.loader import load
from support.command import environment
from support.shared import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^( *)```(.*)\n((?s:.*?))^\1```$", re.MULTILINE)
EXPECTED_EXIT = re.compile(r"^(.*?)\s+# exits (\d+)$", re.MULTILINE)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]*))?\)")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


class Reader:
    """Follows one page."""

    def __init__(self, scratch, monkeypatch):
        self.state = scratch / "variables"
        self.place = scratch / "place"
        self.monkeypatch = monkeypatch
        self.names = {"__name__": "__main__"}
        self.unchecked = []
        self.printed = ""
        self.state.touch()
        (scratch / "work").mkdir()
        monkeypatch.chdir(scratch / "work")

    def follow(self, words, body, line):
        match words:
            case ["pnet"]:
                self.unchecked.append(save(network_name(body) or f"line-{line}.pnet", body))
            case ["pnet", "fragment"]:
                parse(body, f"line-{line}.pnet")
                if name := network_name(body):
                    save(name, body)
            case ["sh"]:
                self.check_networks()
                self.run_commands(body, line)
            case ["sh", "checkout"]:
                script = (ROOT / ".ci/run").read_text(encoding="utf-8")
                for command in re.split(r"\n| && ", body.strip()):
                    assert command in script, f"line {line}: .ci/run does not run `{command}`"
            case ["python"]:
                self.check_networks()
                exec(compile("\n" * line + body, "<page>", "exec"), self.names)
            case ["python", "fragment"]:
                ast.parse(body)
            case ["json"]:
                json.loads(body)
            case ["text", "printed"]:
                assert body in self.printed, f"line {line}:\n{self.printed}"
            case ["text"] | ["math"] | ["diff", _]:
                pass
            case [_, name]:
                save(name, body)
            case _:
                pytest.fail(f"line {line}: no test runs a block of the kind `{' '.join(words)}`")

    def check_networks(self):
        """Put off until they are needed, since a file's tables may follow it on the page."""
        while self.unchecked:
            load(self.unchecked.pop())

    def run_commands(self, body, line):
        commands = EXPECTED_EXIT.sub(r'code=0; \1 || code=$?; test "$code" = \2', body.replace("\\\n", " "))
        script = f'set -ea; . "$1"; set -x\n{commands}\nset +x; export -p > "$1"; pwd > "$2"'
        arguments = ["bash", "-c", script, "bash", self.state, self.place]
        done = subprocess.run(
            arguments, env=environment(), stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, f"line {line}:\n{done.stdout[-2000:]}\n{done.stderr[-3000:]}"
        self.printed = done.stdout + done.stderr
        self.monkeypatch.chdir(self.place.read_text().strip())


def network_name(body):
    found = re.match(r"# (\S+\.pnet)\n", body)
    return found and found[1]


def save(name, body):
    path = Path(name).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(body, encoding="utf-8")
    return path


@pytest.mark.slow
@each_page
def test_page_runs(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    reader = Reader(tmp_path, monkeypatch)
    for block in FENCE.finditer(text):
        reader.follow(block[2].split(), textwrap.dedent(block[3]), text.count("\n", 0, block.start()) + 1)
    reader.check_networks()


@each_page
def test_links_lead_somewhere(page):
    for name, anchor in LINK.findall(FENCE.sub("", page.read_text(encoding="utf-8"))):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_guide_to_contributing_names_files_that_exist():
    guide = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")
    paths = re.findall(r"`([\w.-]+/[\w./-]*)`", guide)
    assert paths
    folders = [ROOT, *(each.parent for each in ROOT.glob("[!.]*/**/__init__.py"))]  # a path may be from a package
    assert [path for path in paths if not any((folder / path).exists() for folder in folders)] == []


def test_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []
