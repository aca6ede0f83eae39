"""The language server, through pygls's own client, over the standard streams of a real process."""

import asyncio
import sys
from collections import defaultdict

import pytest

types = pytest.importorskip("lsprotocol.types")
LanguageClient = pytest.importorskip("pygls.lsp.client").LanguageClient
JsonRpcException = pytest.importorskip("pygls.exceptions").JsonRpcException

NETWORK = """\
horizon { length = 60 h; periods = 12 }
let restart = 20_000 USD
product gasoline, diesel
node Refinery, "São Paulo" { tank gasoline, diesel }
node diesel { tank diesel }; pipe Spur: Refinery -> diesel { fill = 5000 m3 of diesel; rate = 1000 m3/h }
pipe Main: Refinery -> "São Paulo" { fill = 5000 m3 of diesel; rate = 1000 m3/h; start = restart }
"""
GROUPS = "group light = gasoline; group inland = Depot, Refinery; group all = Main, Spur; node inland\n"


class Editor:
    def __init__(self):
        self.loop = asyncio.new_event_loop()
        self.client = LanguageClient("test", "1")
        self.diagnostics = defaultdict(list)

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def keep(params):
            self.diagnostics[params.uri] = list(params.diagnostics)

        self.wait(self.client.start_io(sys.executable, "-c", "from pnetc.cli import main; main(['lsp'])"))
        self.ask("initialize", types.InitializeParams(types.ClientCapabilities()))
        self.tell("initialized", types.InitializedParams())

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 120))

    def ask(self, method, params):
        async def request():
            return await self.client.protocol.send_request_async(method, params)

        return self.wait(request())

    def tell(self, method, params):
        async def notify():
            self.client.protocol.notify(method, params)

        self.wait(notify())

    def open(self, path, text):
        uri = path.as_uri()
        self.tell("textDocument/didOpen", types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "pnet", 1, text)))
        self.format(uri)  # answers come in order, so the diagnostics have now arrived
        return uri

    def change(self, uri, text):
        change = types.TextDocumentContentChangeWholeDocument(text)
        document = types.VersionedTextDocumentIdentifier(version=2, uri=uri)
        self.tell("textDocument/didChange", types.DidChangeTextDocumentParams(document, [change]))
        self.format(uri)

    def close_all(self, uris):
        for uri in uris:
            self.tell("textDocument/didClose", types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri)))

    def format(self, uri):
        params = types.DocumentFormattingParams(types.TextDocumentIdentifier(uri), types.FormattingOptions(2, True))
        return self.ask("textDocument/formatting", params)

    def at_cursor(self, method, path, marked, **more):
        """`|` marks the cursor."""
        before = marked.split("|")[0]
        uri = self.open(path, marked.replace("|", ""))
        position = types.Position(before.count("\n"), len(before.rpartition("\n")[2].encode("utf-16-le")) // 2)
        method = f"textDocument/{method}"
        params = types.METHOD_TO_TYPES[method][2]
        return self.ask(method, params(text_document=types.TextDocumentIdentifier(uri), position=position, **more))

    def stop(self):
        self.ask("shutdown", None)
        self.tell("exit", None)
        self.wait(self.client.stop())
        self.loop.close()


@pytest.fixture(scope="module")
def running():
    editor = Editor()
    yield editor
    editor.stop()


@pytest.fixture
def editor(running, tmp_path):
    yield running
    running.close_all([uri for uri in running.diagnostics if uri.startswith(tmp_path.as_uri())])


def test_diagnostics_come_and_go_with_edits(editor, tmp_path):
    uri = editor.open(tmp_path / "net.pnet", NETWORK + 'node "🛢" { tank desel }\n')
    (found,) = editor.diagnostics[uri]
    assert found.message == "unknown product `desel`\ndid you mean `diesel`?"
    assert found.severity == types.DiagnosticSeverity.Error
    assert found.range == types.Range(types.Position(6, 17), types.Position(6, 22))  # the drum is two UTF-16 units
    editor.change(uri, NETWORK)
    assert editor.diagnostics[uri] == []


def test_a_second_place_is_related_information(editor, tmp_path):
    uri = editor.open(tmp_path / "net.pnet", NETWORK + "pipe Main { rate = 5 m3/h }\n")
    (found,) = editor.diagnostics[uri]
    assert [each.location.range.start.line for each in found.related_information] == [5]


def test_what_check_warns_of_is_a_warning(editor, tmp_path):
    uri = editor.open(tmp_path / "net.pnet", NETWORK + 'node "São Paulo" { demand gasoline { volume = 9000 m3 } }\n')
    assert {each.severity for each in editor.diagnostics[uri]} == {types.DiagnosticSeverity.Warning}


def test_an_included_file_is_checked_unsaved_within_its_network(editor, tmp_path):
    (tmp_path / "net.pnet").write_text(NETWORK + 'include "more.pnet"\n', encoding="utf-8")
    (tmp_path / "more.pnet").write_text("")
    uri = editor.open(tmp_path / "more.pnet", "pipe Main { stop = restart }\n")
    assert editor.diagnostics[uri] == []
    editor.change(uri, "pipe Main { stop = 5 h }\n")
    assert [each.message.split(",")[0] for each in editor.diagnostics[uri]] == [
        "`stop` takes money or money per volume"
    ]


def test_a_fault_in_a_table_is_shown_at_its_statement(editor, tmp_path):
    (tmp_path / "tanks.csv").write_text("node,product,max [m3]\nRefinery,desel,5\n")
    uri = editor.open(tmp_path / "net.pnet", NETWORK + 'table tank from "tanks.csv"\n')
    (found,) = editor.diagnostics[uri]
    assert found.range.start == types.Position(6, 16)
    assert "tanks.csv:2:" in found.message


@pytest.mark.parametrize(
    ("typed", "offered", "not_offered"),
    [
        ("|", {"node", "horizon", "let"}, {"tank", "stock"}),
        ("node A { |", {"tank", "demand", "send_rate"}, {"node", "stock"}),
        ("node A { tank diesel { min = 0; st| } }", {"stock", "limit"}, {"fill"}),
        ("node A { tank | }", {"diesel", "gasoline"}, {"Refinery"}),
        ("node A { tank diesel { mode = | } }", {"receive", "send", "both"}, {"true"}),
        ("pipe B: Refinery -> |", {'"São Paulo"'}, {"gasoline"}),
        ("pipe Main { stop = |", {"restart"}, {"Main"}),
        ("pipe Main { stop = 5 |", {"USD", "bbl"}, {"restart"}),
        ("pipe Main { fill = 5 m3 of g|", {"gasoline"}, {"m3"}),
        ("pipe Main { pumping[|", {"gasoline"}, {"Main"}),
        ('table demand from "a.csv" { |', {"across", "shortage"}, {"stock"}),
        ("|", {"constraint", "group", "defaults", "for"}, {"limit"}),
        ("pipe Main { |", {"limit", "interface", "forbid", "min_run", "for"}, {"pipe limit", "constraint"}),
        ("pipe Main { limit { |", {"rate", "during"}, {"max"}),
        ("pipe Main { interface a -> b { |", {"cost"}, {"rate"}),
        ("defaults |", {"tank", "demand"}, {"gasoline"}),
        ("defaults tank { |", {"mode", "limit"}, {"fill"}),
        ("node A { for p in diesel { |", {"tank", "closed"}, {"node"}),
        ("node A { for p in diesel { tank |", {"p", "diesel"}, {"Main"}),
        ("for p |", {"in"}, {"Main"}),
        (GROUPS + "for p in |", {"light", "inland", "Main"}, {"restart"}),
        (GROUPS + "group more = Main, |", {"all", "Spur"}, {"restart"}),
        ("constraint |", set(), {"Main", "level"}),
        ("constraint c: |", {"level", "hours", "restart"}, {"Main", "Refinery"}),
        ("constraint c: hours(Main)\n  + 2 * (ho|", {"hours"}, {"Main"}),
        ("constraint c: hours(Main) = 5 |", {"h"}, {"hours", "restart"}),
        (GROUPS + "constraint c: hours(|)", {"Main", "all"}, {"Refinery", "light", "hours"}),
        (GROUPS + "constraint c: level(|", {"Refinery", "Depot", "inland"}, {"Main", "light"}),
        (GROUPS + "for n in inland { constraint c: level(|) <= 0 }", {"n"}, {"all"}),
        (GROUPS + "for n in inland { constraint c: level(n, |", {"light", "gasoline"}, {"n", "Refinery"}),
        ("constraint c: hours(Main) <= 1 h { |", {"each", "price", "during"}, {"level"}),
        ("# a comment |", set(), {"node"}),
    ],
)
def test_completion(editor, tmp_path, typed, offered, not_offered):
    labels = {item.label for item in editor.at_cursor("completion", tmp_path / "net.pnet", NETWORK + typed)}
    assert offered <= labels
    assert not labels & not_offered


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("node A { min_del|ivery = 0 }", "Default: 0. Only with runs."),
        ("for|bid diesel -> gasoline", "Bars the second product"),
        ("pipe Main { stop = rest|art }", "let restart = 20_000 USD"),
        ("pipe Main { lim|it {} }", "Another rate for a pipe"),
        ("pipe Main { limit { ra|te = 0 } }", "Stands in for the pipe's `rate`"),
        ("node A { tank diesel { lim|it {} } }", "Other limits for a tank"),
        ("constraint c: 1 +\n  recei|ving(Refinery) <= 1", "**receiving(node, product)**: a plain number"),
        ("constraint c: hours(Main) <= 0 { ea|ch = 1 d }", "adds up anew"),
        (GROUPS + "node inl|and", "group inland = Depot, Refinery"),
        ("let a = 5 b|bl", "0.1589872949 m3"),
    ],
)
def test_hover(editor, tmp_path, typed, expected):
    assert expected in editor.at_cursor("hover", tmp_path / "net.pnet", NETWORK + typed).contents.value


@pytest.mark.parametrize(
    ("typed", "line", "character"),
    [
        ("pipe Main { stop = rest|art }", 1, 4),
        ("pipe Ma|in", 5, 5),
        ("constraint c: level(die|sel, diesel) <= 0", 4, 5),
        ("constraint c: level(diesel, die|sel) <= 0", 2, 18),
        ("constraint c: 1 USD * starts(Main) <= rest|art", 1, 4),
        (GROUPS + "node inl|and { tank light }", 6, 30),
        (GROUPS + "node A { tank lig|ht }", 6, 6),
        (GROUPS + "node light; constraint c: level(lig|ht) <= 0", 7, 5),
        (GROUPS + "for n in inl|and {}", 6, 30),
        (GROUPS + "pipe B: Refinery -> De|pot", 6, 39),
        ("group g = Ma|in", 5, 5),
        ("for n in Main {}\nfor n in Refinery { for p in diesel { node |n } }", 7, 4),
        ("node A { tank die|sel }", 2, 18),
        ("pipe B: Refinery -> die|sel", 4, 5),
        ('pipe "🛢🛢🛢": Refinery -> "São| Paulo"', 3, 15),
    ],
)
def test_definition(editor, tmp_path, typed, line, character):
    found = editor.at_cursor("definition", tmp_path / "net.pnet", NETWORK + typed)
    assert found.range.start == types.Position(line, character)


def test_definition_in_an_included_file(editor, tmp_path):
    (tmp_path / "base.pnet").write_text(NETWORK, encoding="utf-8")
    found = editor.at_cursor("definition", tmp_path / "net.pnet", 'include "base.pnet"\nlet a = rest|art')
    assert (found.uri, found.range.start.line) == ((tmp_path / "base.pnet").resolve().as_uri(), 1)


def test_references_reach_into_an_included_file(editor, tmp_path):
    (tmp_path / "base.pnet").write_text(NETWORK, encoding="utf-8")
    text = 'include "base.pnet"\nconstraint c: level(die|sel, diesel) <= 0'
    for with_declaration, lines in ((True, [1, 4, 4]), (False, [1, 4])):
        context = types.ReferenceContext(with_declaration)
        found = editor.at_cursor("references", tmp_path / "net.pnet", text, context=context)
        assert [each.range.start.line for each in found] == lines
        assert found[-1].uri == (tmp_path / "base.pnet").resolve().as_uri()


@pytest.mark.parametrize(
    ("marked", "old", "typed", "written"),
    [
        ("group @| = Main, Spur; pipe @; for p in @ { constraint all: hours(@) <= 9 * hours(p) }", "all", "g", "g"),
        ("group @ = Main; constraint hours: hours(@|) <= 0", "hours", 'a "b"', '"a ""b"""'),
        ("for @| in Main { pipe @ { pumping = 1 USD/m3/d * 1 d } }; for d in Spur { pipe d }", "d", "p", "p"),
        ('for @ in Main { pipe @| { batch "p" { product = diesel; volume = 5000 m3 } } }', "p", "q", "q"),
        ("let @ = 5 m3; constraint c: level(diesel) <= 2 * @|; scenario s { let @ = 2 * @ }", "most", "cap", "cap"),
        ("product @|; pipe B: diesel -> Refinery { fill = 5000 m3 of @; rate = 1000 m3/h }", "of", "true", '"true"'),
        (
            "group g = @; node g; let n = @; node @| { tank diesel }; constraint c: level(n) <= 0",
            "Bay",
            '"B 1"',
            '"B 1"',
        ),
        ("constraint @|: hours(Main) <= 0", "Main", "rest", "rest"),
    ],
)
def test_rename(editor, tmp_path, marked, old, typed, written):
    text = marked.replace("@", old)
    (edits,) = editor.at_cursor("rename", tmp_path / "net.pnet", NETWORK + text, new_name=typed).changes.values()
    text = text.replace("|", "")
    for edit in reversed(edits):
        assert edit.range.start.line == NETWORK.count("\n")
        text = text[: edit.range.start.character] + edit.new_text + text[edit.range.end.character :]
    assert text == marked.replace("|", "").replace("@", written)


@pytest.mark.parametrize(
    ("marked", "typed", "reason"),
    [
        ("pipe Ma|in", "Spur", "`Spur` is already a name"),
        ("pipe Ma|in; for p in Spur { pipe p }", "p", "`p` is already a name"),
        ("pipe Ma|in", " ", "cannot be empty"),
        ("pipe Ma|in", "a\nb", "control character"),
        ("let a = rest|art", "two words", "one plain word"),
        ("let a = rest|art", "h", "word of the language"),
        ("unit pa|ck = 5 m3", "of", "would cause an error"),
        ("pipe Ma|in { nonsense = 1 }", "Trunk", "errors first"),
        ('pipe Ma|in; table tank from "tanks.csv"', "Trunk", "does not change tables"),
    ],
)
def test_a_rename_that_is_not_safe_is_refused(editor, tmp_path, marked, typed, reason):
    with pytest.raises(JsonRpcException, match=reason):
        editor.at_cursor("rename", tmp_path / "net.pnet", NETWORK + marked, new_name=typed)


def test_a_nomination_and_its_batch_share_their_name(editor, tmp_path):
    text = NETWORK.replace("periods = 12", "runs = 3").replace(
        "of diesel; rate = 1000 m3/h;", "of diesel as A1; rate = 1000 m3/h;"
    )
    text += 'nomination A1 { product = diesel; volume = 6000 m3; destination = "São Paulo"; segregated = true }\n'
    path = tmp_path / "net.pnet"
    offered = editor.at_cursor("completion", path, text + "pipe Main { sequence = | }")
    assert "A1" in [each.label for each in getattr(offered, "items", offered)]
    (edits,) = editor.at_cursor("rename", path, text + "pipe Main { sequence = A|1 }", new_name="B2").changes.values()
    assert [edit.range.start.line for edit in edits] == [5, 6, 7]
    offered = editor.at_cursor("completion", path, text + "pipe Main { batch X { deliver | } }")
    assert "Refinery" in [each.label for each in getattr(offered, "items", offered)]
    assert "tendered" in editor.at_cursor("hover", path, text + "nomination C { ori|gin = Refinery }").contents.value


def test_outline(editor, tmp_path):
    text = 'product ""; let a = 1\ngroup g = A\nfor n in g { constraint "by day": level(n) <= 0 }'
    params = types.DocumentSymbolParams(types.TextDocumentIdentifier(editor.open(tmp_path / "net.pnet", text)))
    found = [
        (each.detail, each.name, each.range.start.line) for each in editor.ask("textDocument/documentSymbol", params)
    ]
    assert found == [("let", "a", 0), ("group", "g", 1), ("constraint", "by day", 2)]


def test_formatting(editor, tmp_path):
    (edit,) = editor.format(editor.open(tmp_path / "a.pnet", "let   a=5 m3 # kept"))
    assert edit.new_text == "let a = 5 m3  # kept\n"
    assert editor.format(editor.open(tmp_path / "b.pnet", "let a = ")) is None
