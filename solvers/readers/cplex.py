"""CPLEX's XML solution. Of a pool, the first solution is read."""

from xml.parsers import expat

from pnetc.solvers.adapters import Verdict
from pnetc.solvers.readers.file import SolutionFile, StatedSolution

_AT_GAP = 102
VERDICTS: dict[int, Verdict] = {
    **dict.fromkeys((1, 101, _AT_GAP), "optimal"),
    **dict.fromkeys((3, 103), "infeasible"),
    **dict.fromkeys((2, 4, 118, 119), "unbounded"),
}


def recognises(file: SolutionFile) -> bool:
    return file.first[1].startswith("<") and "<CPLEXSolution" in file.text[:1000]


def read(file: SolutionFile) -> StatedSolution:
    solutions: list[StatedSolution] = []
    parser = expat.ParserCreate()

    def on_element(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + file.first[0] - 1
        if tag == "header":
            solutions.append(_header(file, attributes, line))
        elif tag == "variable" and len(solutions) == 1:
            value = file.number(attributes.get("value", ""), line)
            solutions[0].entries.append((attributes.get("name", ""), value, line))

    parser.StartElementHandler = on_element
    try:
        parser.Parse(file.text.lstrip(), True)
    except expat.ExpatError as error:
        if "</CPLEXSolution" not in file.text[-200:]:
            raise file.cut_short("it does not end with `</CPLEXSolution>`") from None
        raise file.error(error.lineno, f"the XML is damaged: {expat.ErrorString(error.code)}") from None
    if not solutions:
        raise file.error(0, "the solution has no `header`")
    return solutions[0]


def _header(file: SolutionFile, attributes: dict[str, str], line: int) -> StatedSolution:
    if "solutionStatusValue" not in attributes:
        return StatedSolution(whole=False)  # a start file
    status = int(file.number(attributes["solutionStatusValue"], line))
    verdict = VERDICTS.get(status, "limit")
    solved = verdict in ("optimal", "limit") and attributes.get("primalFeasible") != "0"
    objective = file.number(attributes["objectiveValue"], line) if solved and "objectiveValue" in attributes else None
    at_gap = status == _AT_GAP
    return StatedSolution(verdict, solved, exact=not at_gap, at_gap=at_gap, objective=objective, objective_line=line)
