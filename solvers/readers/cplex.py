"""CPLEX's XML solution. Of a pool, the first solution is read."""

from xml.parsers import expat

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.listing import Listing, Source

_AT_GAP = 102
VERDICTS: dict[int, Verdict] = {
    **dict.fromkeys((1, 101, _AT_GAP), "optimal"),
    **dict.fromkeys((3, 103), "infeasible"),
    **dict.fromkeys((2, 4, 118, 119), "unbounded"),
}


def recognises(source: Source) -> bool:
    return source.first[1].startswith("<") and "<CPLEXSolution" in source.text[:1000]


def read(source: Source) -> Listing:
    listings: list[Listing] = []
    parser = expat.ParserCreate()

    def on_element(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + source.first[0] - 1
        if tag == "header":
            listings.append(_header(source, attributes, line))
        elif tag == "variable" and len(listings) == 1:
            value = source.number(attributes.get("value", ""), line)
            listings[0].entries.append((attributes.get("name", ""), value, line))

    parser.StartElementHandler = on_element
    try:
        parser.Parse(source.text.lstrip(), True)
    except expat.ExpatError as error:
        if "</CPLEXSolution" not in source.text[-200:]:
            raise source.cut_short("it does not end with `</CPLEXSolution>`") from None
        raise source.error(error.lineno, f"the XML is damaged: {expat.ErrorString(error.code)}") from None
    if not listings:
        raise source.error(0, "the solution has no `header`")
    return listings[0]


def _header(source: Source, attributes: dict[str, str], line: int) -> Listing:
    if "solutionStatusValue" not in attributes:
        return Listing(whole=False)  # a start file
    status = int(source.number(attributes["solutionStatusValue"], line))
    verdict = VERDICTS.get(status, "limit")
    solved = verdict in ("optimal", "limit") and attributes.get("primalFeasible") != "0"
    objective = source.number(attributes["objectiveValue"], line) if solved and "objectiveValue" in attributes else None
    at_gap = status == _AT_GAP
    return Listing(verdict, solved, exact=not at_gap, at_gap=at_gap, objective=objective, objective_line=line)
