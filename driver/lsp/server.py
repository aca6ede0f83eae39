"""The protocol's requests, and the conversion between its places and ours."""

import os
from collections import defaultdict
from collections.abc import Iterator
from importlib.metadata import version

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import from_fs_path, to_fs_path

from pnetc.grammar.diagnostics import Diagnostic, InputError, Span
from pnetc.grammar.formatter import format_source
from pnetc.grammar.lexer import scan
from pnetc.grammar.syntax import SourceText, Token
from pnetc.lsp import assistance, renaming
from pnetc.lsp.outline import Declaration, Phrase, declarations, phrase_at, phrases
from pnetc.lsp.project import Project
from pnetc.network.reading.sources import path_beside

_SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}
_ICONS = {
    "statement": types.CompletionItemKind.Keyword,
    "setting": types.CompletionItemKind.Property,
    "word": types.CompletionItemKind.EnumMember,
    "unit": types.CompletionItemKind.Unit,
    "name": types.CompletionItemKind.Variable,
    "measure": types.CompletionItemKind.Function,
}


class PnetServer(LanguageServer):
    """The language server, with the files that the editor has open."""

    def __init__(self) -> None:
        super().__init__("pnetc", version("pnetc"), types.TextDocumentSyncKind.Full)
        self.marked: set[str] = set()  # the documents that show diagnostics now

    def source(self, uri: str) -> SourceText:
        return SourceText(self.workspace.get_text_document(uri).source, _path(uri))

    def project(self, uri: str) -> Project:
        unsaved = {os.path.realpath(_path(uri)): each.source for uri, each in self.workspace.text_documents.items()}
        return Project(self.source(uri), unsaved)

    def publish(self) -> None:
        """Checks all that is open, since a change to one file can mend or break those that include it."""
        found: dict[str, list[types.Diagnostic]] = defaultdict(list)
        projects = map(self.project, self.workspace.text_documents)
        for project in {os.path.realpath(each.root.name): each for each in projects}.values():
            for uri, diagnostic in self._converted(project):
                if diagnostic not in found[uri]:
                    found[uri].append(diagnostic)
        for uri in sorted({*self.marked, *found, *self.workspace.text_documents}):
            self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, found.get(uri, [])))
        self.marked = set(found)

    def location(self, span: Span) -> types.Location:
        path = os.path.realpath(span.file)
        is_open = (uri for uri in self.workspace.text_documents if os.path.realpath(_path(uri)) == path)
        return types.Location(next(is_open, from_fs_path(path) or path), self.range(span))

    def range(self, span: Span) -> types.Range:
        line, start = max(span.line - 1, 0), max(span.column - 1, 0)
        units = self.workspace.position_codec.client_num_units
        ends = (types.Position(line, units(span.source_line[:end])) for end in (start, start + span.length))
        return types.Range(*ends)

    def offset(self, source: SourceText, position: types.Position) -> int:
        lines = source.text.split("\n")
        if position.line >= len(lines):
            return len(source.text)
        offset, units_left = sum(len(line) + 1 for line in lines[: position.line]), position.character
        for character in lines[position.line]:
            units_left -= self.workspace.position_codec.client_num_units(character)
            if units_left < 0:
                break
            offset += 1
        return offset

    def word_at(self, uri: str, position: types.Position) -> tuple[Phrase, Token | None]:
        source = self.source(uri)
        offset = self.offset(source, position)
        phrase = phrase_at(source, offset)
        words = (each for each in phrase.tokens if each.type in ("NAME", "STRING"))
        return phrase, next((word for word in words if word.start <= offset <= word.end), None)

    def declaration_at(self, uri: str, position: types.Position) -> Declaration | None:
        phrase, word = self.word_at(uri, position)
        return assistance.definition(phrase, word, self.project(uri).declarations()) if word else None

    def _converted(self, project: Project) -> Iterator[tuple[str, types.Diagnostic]]:
        for diagnostic in project.diagnostics():
            span, message = _shown_at(diagnostic, project)
            loose = [f"note: {note.message}" for note in diagnostic.notes if note.span is None]
            related = [
                types.DiagnosticRelatedInformation(self.location(note.span), note.message)
                for note in diagnostic.notes
                if note.span is not None
            ]
            place = self.location(span)
            text = "\n".join(filter(None, [message, diagnostic.hint, *loose]))
            severity = _SEVERITIES[diagnostic.severity]
            yield place.uri, types.Diagnostic(place.range, text, severity, source="pnetc", related_information=related)


def _path(uri: str) -> str:
    return to_fs_path(uri) or uri


def _shown_at(diagnostic: Diagnostic, project: Project) -> tuple[Span, str]:
    """A fault in a table is shown at its `table` statement: no editor shows the cells of a workbook."""
    span = diagnostic.span or Span(project.root.name)
    path = os.path.realpath(span.file)
    for phrase in project.phrases():
        name = phrase.tokens[-1]
        if phrase.opening == "table" and name.type == "STRING" and os.path.realpath(path_beside(name)) == path:
            return name.span, f"{span}: {diagnostic.message}"
    return span, diagnostic.message


server = PnetServer()


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def check(ls: PnetServer, _: object) -> None:
    ls.publish()


@server.feature(types.TEXT_DOCUMENT_COMPLETION)
def complete(params: types.CompletionParams) -> list[types.CompletionItem]:
    uri = params.text_document.uri
    source = server.source(uri)
    offset = server.offset(source, params.position)
    if any(each.type == "COMMENT" and each.start < offset <= each.end for each in scan(source)):
        return []
    return [
        types.CompletionItem(
            each.text,
            kind=_ICONS[each.role],
            detail=each.detail or None,
            documentation=_markdown(each.help) if each.help else None,
            insert_text=f"{each.text} = " if each.role == "setting" else None,
        )
        for each in assistance.suggestions(phrase_at(source, offset), offset, server.project(uri).declarations())
    ]


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hover(params: types.HoverParams) -> types.Hover | None:
    phrase, word = server.word_at(params.text_document.uri, params.position)
    if word is None:
        return None
    text = assistance.hover_text(phrase, word, server.project(params.text_document.uri).declarations())
    return types.Hover(_markdown(text), server.range(word.span)) if text else None


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def go_to_definition(params: types.DefinitionParams) -> types.Location | None:
    phrase, word = server.word_at(params.text_document.uri, params.position)
    if word and word.type == "STRING" and phrase.opening in ("include", "table"):
        return server.location(Span(str(path_beside(word))))
    declaration = server.declaration_at(params.text_document.uri, params.position)
    return server.location(declaration.name.span) if declaration else None


@server.feature(types.TEXT_DOCUMENT_REFERENCES)
def references(params: types.ReferenceParams) -> list[types.Location]:
    uri = params.text_document.uri
    target = server.declaration_at(uri, params.position)
    if target is None:
        return []
    skipped = None if params.context.include_declaration else renaming.place_of(target.name)
    uses = renaming.uses(target, server.project(uri))
    return [server.location(each.span) for each in uses if renaming.place_of(each) != skipped]


@server.feature(types.TEXT_DOCUMENT_RENAME)
def rename(params: types.RenameParams) -> types.WorkspaceEdit | None:
    uri = params.text_document.uri
    target = server.declaration_at(uri, params.position)
    if target is None:
        return None
    try:
        tokens, written = renaming.renamed(target, params.new_name, server.project(uri))
    except renaming.CannotRename as refusal:
        raise JsonRpcException(str(refusal), types.LSPErrorCodes.RequestFailed.value) from None
    changes: dict[str, list[types.TextEdit]] = defaultdict(list)
    for place in (server.location(each.span) for each in tokens):
        changes[place.uri].append(types.TextEdit(place.range, written))
    return types.WorkspaceEdit(dict(changes))


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def outline(params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    symbols = []
    for each in declarations(phrases(server.source(params.text_document.uri))):
        if each.name.text.strip():  # editors refuse a whole outline for one blank name
            icon = types.SymbolKind.Constant if each.kind in ("let", "unit") else types.SymbolKind.Object
            place = server.range(each.name.span)
            symbols.append(types.DocumentSymbol(each.name.text, icon, place, place, detail=each.kind))
    return symbols


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def format_document(params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    source = server.source(params.text_document.uri)
    try:
        formatted = format_source(source.text, source.name)
    except InputError:
        return None  # the diagnostics already say why
    if formatted == source.text:
        return []
    whole = types.Range(types.Position(0, 0), types.Position(source.text.count("\n") + 1, 0))
    return [types.TextEdit(whole, formatted)]


def _markdown(text: str) -> types.MarkupContent:
    return types.MarkupContent(types.MarkupKind.Markdown, text)
