from pnetc.grammar.automaton import derive, stored


def test_the_stored_tables_are_those_of_the_grammar():
    assert stored() == derive(), "run `python -m pnetc.grammar.automaton`"
