"""Makes the edits that `explain` proposes."""

from collections import defaultdict


def apply_edits(text, edits):
    """The text of one file with its edits made."""
    lines, by_line = text.split("\n"), defaultdict(list)
    for edit in edits:
        by_line[edit.span.line - 1].append(edit)
    for number, its_edits in by_line.items():
        for edit in sorted(its_edits, key=lambda edit: (edit.span.column, len(edit.old)), reverse=True):
            line, start = lines[number], edit.span.column - 1
            if not line.startswith(edit.old, start):
                raise ValueError(f"{edit.span} no longer reads {edit.old!r}")
            lines[number] = line[:start] + edit.new + line[start + len(edit.old) :]
    return "\n".join(lines)
