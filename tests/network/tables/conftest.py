import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import load

NETWORK = """
horizon { start = 2027-03-01; length = 20 d; periods = 20; zone = "America/Chicago" }
product ulsd, "95"
node Plant, "São Paulo" { tank ulsd, "95" }
pipe Main: Plant -> "São Paulo" { rate = 100 m3/h }
"""
FILL = "pipe Main { fill = 2400 m3 of ulsd }\n"


@pytest.fixture
def loaded(tmp_path):
    """The network that one table gives. `content` is text, bytes or an openpyxl workbook."""

    def loaded(kind, content, braces=""):
        path = tmp_path / ("t.csv" if isinstance(content, str | bytes) else "t.xlsx")
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            content.save(path)
        statement = f'table {kind} from "{path.name}" {{ {braces} }}'
        (tmp_path / "n.pnet").write_text(NETWORK + ("" if kind == "fill" else FILL) + statement, encoding="utf-8")
        return load(tmp_path / "n.pnet")

    return loaded


@pytest.fixture
def refused(loaded):
    """The messages and hints for a table that must not load."""

    def refused(*arguments):
        with pytest.raises(InputError) as caught:
            loaded(*arguments)
        return "\n".join(f"{each} ({each.hint})" for each in caught.value.diagnostics)

    return refused
