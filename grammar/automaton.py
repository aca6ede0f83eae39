"""The LALR tables that Lark derives from pnet.lark.

They are stored in pnet.json, since importing Lark and deriving them takes longer than checking a network.
After a change to the grammar, run `python -m pnetc.grammar.automaton`; a test fails until then.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any, TypedDict

GRAMMAR = Path(__file__).with_name("pnet.lark")
STORED = Path(__file__).with_name("pnet.json")


class Production(TypedDict):
    """One rule of the grammar, with the name of what builds its part of the tree."""

    symbol: str
    size: int
    builder: str
    inline: bool  # a lone part stands for the whole
    absent: list[int]  # where the optional parts that were left out belong


class Automaton(TypedDict):
    """The parser's tables. State 0 is the first. An action is the state to go to, or `~n` to reduce by rule n."""

    actions: list[dict[str, int]]
    rules: list[Production]
    accepting: int
    keywords: list[str]


@cache
def stored() -> Automaton:
    automaton: Automaton = json.loads(STORED.read_bytes())
    return automaton


def derive() -> Automaton:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark = Lark(GRAMMAR.read_text(encoding="utf-8"), parser="lalr", lexer="basic", keep_all_tokens=True)
    table = lark.parser.parser.parser.parse_table
    spelling = {terminal.name: terminal.pattern.value for terminal in lark.terminals} | {"$END": "EOF"}

    # Lark numbers its states differently in each run, so renumber them in the order that they are reached.
    states = [table.start_states["start"]]
    actions = []
    for state in states:
        row = {}
        for symbol, (action, target) in sorted(table.states[state].items()):
            if action is Shift and target not in states:
                states.append(target)
            row[spelling.get(symbol, symbol)] = states.index(target) if action is Shift else ~lark.rules.index(target)
        actions.append(row)
    return {
        "actions": actions,
        "rules": [_rule(rule) for rule in lark.rules],
        "accepting": states.index(table.end_states["start"]),
        "keywords": sorted(word for word in spelling.values() if word.islower()),
    }


def _rule(rule: Any) -> Production:
    return {
        "symbol": str(rule.origin.name),
        "size": len(rule.expansion),
        "builder": str(rule.alias or rule.origin.name),
        "inline": rule.options.expand1 and not rule.alias and len(rule.expansion) == 1,
        "absent": [index for index, absent in enumerate(rule.options.empty_indices) if absent],
    }


if __name__ == "__main__":
    STORED.write_text(json.dumps(derive(), separators=(",", ":")).replace("},", "},\n") + "\n", encoding="utf-8")
