"""Tables of nodes, pipes and interfaces say what the same text would."""

import csv
import io

import openpyxl
import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import loads
from pnetc.network.printer import print_network

HEAD = """
horizon { start = 2027-03-01; length = 7 d; runs = 6 }
product regular, premium, ulsd
group light = regular, premium
"""
NODES = "node A, B, C { tank light, ulsd }\n"
PIPES = (
    "pipe P: A -> B { rate = 9 m3/h; fill = 50 m3 of ulsd }\npipe Q: B -> C { rate = 9 m3/h; fill = 5 m3 of ulsd }\n"
)
SHARED = "rate = 9 m3/h; fill = 50 m3 of ulsd"


@pytest.fixture(params=["csv", "xlsx"])
def printed(request, tmp_path):
    """Each keyword is a table, which the text names without its suffix."""

    def printed(text, head=HEAD, **tables):
        for name, content in tables.items():
            path = tmp_path / f"{name}.{request.param}"
            text = text.replace(f'"{name}"', f'"{path.name}"')
            if request.param == "csv":
                path.write_text(content, encoding="utf-8")
                continue
            book = openpyxl.Workbook()
            for row in csv.reader(io.StringIO(content)):
                book.active.append([float(cell) if cell.replace(".", "", 1).isdigit() else cell for cell in row])
            book.save(path)
        return sorted(print_network(loads(head + text, str(tmp_path / "n.pnet"))).splitlines())

    return printed


def test_rows_declare_names_for_groups_parameters_defaults_and_other_tables(printed):
    common = """
        let hub = B
        group depots = B, "São Paulo"
        group feeders = Q
        defaults pipe { pumping = 3 USD/m3; min_run = 2 h }
        defaults node { delivery_cost = 5 USD }
        for p in feeders { pipe p { min_stop = 1 h } }
        node A, depots { tank light, ulsd }
        table tank from "tanks" { node = hub }
    """
    tanks = "product,max [m3]\nulsd,70.5"
    nodes = "Name,delivery_cost [USD],closed\nA,none,\nb,12.5,sat..sun; 2027-03-02..2027-03-03\nSão Paulo,,"
    pipes = (
        "Pipe,Von,to,rate [m3/h],fill,volume [m3],pumping [USD/m3],pumping[light] [USD/m3],excludes,always moving\n"
        'P,a,B,1.5..9,"20 m3 of ulsd, 30 m3 of regular as R1",,none,0.25,,x\n'
        "Q,B,são paulo,7,ULSD,12.5,,,light,no\n"
    )
    statements = 'table pipe from "pipes" { from = column "Von"; min_batch[ulsd] = 2 m3 }\ntable node from "nodes"'
    text = """
        node A { delivery_cost = none }
        node B { delivery_cost = 12.5 USD; closed = sat..sun, 2027-03-02..2027-03-03 }
        pipe P: A -> B { rate = 1.5 m3/h..9 m3/h; fill = 20 m3 of ulsd, 30 m3 of regular as R1; always_moving = true }
        pipe P { pumping = none; pumping[light] = 0.25 USD/m3 }
        pipe Q: B -> "São Paulo" { rate = 7 m3/h; fill = ulsd; volume = 12.5 m3; excludes = light }
        pipe P, Q { min_batch[ulsd] = 2 m3 }
    """
    assert printed(common + statements, tanks=tanks, nodes=nodes, pipes=pipes) == printed(common + text, tanks=tanks)


def test_a_row_can_reverse_a_pipe_or_add_to_a_group(printed):
    head = HEAD.replace("runs = 6", "periods = 168") + NODES + "group all = P, Q\n"
    statements = 'table pipe from "more"\ntable pipe from "pipes" { rate = 9 m3/h; fill = 18 m3 of ulsd }'
    found = printed(
        statements, head, pipes="pipe,from,to,reversible\nP,A,B,yes\nQ,B,C,", more="pipe,start [USD]\nall,7"
    )
    text = "pipe P: A <-> B\npipe Q: B -> C\npipe all { rate = 9 m3/h; fill = 18 m3 of ulsd; start = 7 USD }"
    assert found == printed(text, head)


PRICED = "interface regular -> ulsd { cost = 1.5 USD }\nforbid ulsd -> regular"


@pytest.mark.parametrize(
    ("table", "braces", "text"),
    [
        ("cost [USD],regular,ulsd\nregular,-,1.5\nulsd,forbidden,0", "", PRICED),
        (",ULSD,Regular\nulsd,x,x\nregular,1.5,", "unit = USD", PRICED),
        ("ahead,behind,cost [USD]\nregular,ulsd,1.5\nulsd,regular,forbidden\nulsd,ulsd,0", "", PRICED),
        ("from,to,cost,forbidden\nregular,ulsd,$1.5,no\nulsd,regular,,yes", "", PRICED),
        (
            "[m3],light,ulsd\nlight,2,7\nulsd,,",
            "cost = 3 USD/m3",
            "interface light -> light { volume = 2 m3; cost = 3 USD/m3 }\n"
            "interface light -> ulsd { volume = 7 m3; cost = 3 USD/m3 }",
        ),
        (
            "cost [USD],ulsd\nregular,4",
            "both_ways = true; pipe = Q",
            "pipe Q { interface regular <-> ulsd { cost = 4 USD } }",
        ),
        (
            'ahead,behind,volume [m3],pipe\nlight,ulsd,4,"P, Q"',
            "",
            "pipe P, Q { interface light -> ulsd { volume = 4 m3 } }",
        ),
    ],
)
def test_interfaces_are_a_matrix_or_pairs(printed, table, braces, text):
    assert printed(f'{NODES}{PIPES}table interface from "t" {{ {braces} }}', t=table) == printed(NODES + PIPES + text)


@pytest.mark.parametrize(
    ("kind", "table", "braces", "expected"),
    [
        ("pipe", "pipe,from,to\nR,A,Z", SHARED, "t.csv:2:5: error: unknown node `Z`"),
        ("pipe", "pipe,from,to\nR,A,", SHARED, "t.csv:2:5: error: this row has no `to`"),
        ("pipe", "pipe,from,to\nR,A,A", SHARED, "t.csv:2:3: error: a pipe must join two different nodes"),
        ("pipe", "pipe,from,to\nP,A,C", "", "t.csv:2:3: error: pipe `P` already joins other ends"),
        ("pipe", "pipe,from,to\nR,A,C", "fill = 5 m3 of ulsd", "t.csv:2:1: error: pipe `R` has no `rate`"),
        ("pipe", "pipe,rate [m3/h]\nR,5", "", "t.csv:2:1: error: unknown pipe `R`"),
        ("pipe", "pipe,rate [m3/h]\nP,5", "", "t.csv:2:3: error: `rate` of pipe `P` is set twice"),
        ("pipe", "pipe,excludes\nP,ulsd; jet", "", "t.csv:2:3: error: unknown product `jet`"),
        ("pipe", "pipe,min_run\nP,5", "", "t.csv:1:6: error: column `min_run` has no unit"),
        ("node", "node,closed\nB,\n,sun", "", "t.csv:3:1: error: this row has no node"),
        ("node", "node,boost\nB,maybe", "", "t.csv:2:3: error: `boost` takes `true` or `false`"),
        ("interface", "cost [USD],ulsd,jet\nregular,1,2", "", "t.csv:1:17: error: unknown product `jet`"),
        ("interface", "cost [USD],ulsd\nregular,-", "", "t.csv:2:9: error: `-` could mean free or forbidden"),
        ("interface", "cost [USD],ulsd\nulsd,5", "", "t.csv:2:6: error: a product makes no interface with itself"),
        ("interface", "cost [USD],ulsd\nregular,-5", "", "t.csv:2:9: error: `cost` cannot be negative"),
        ("interface", ",ulsd\nregular,5", "", "t.csv:2:9: error: this matrix does not say in which one unit"),
        (
            "interface",
            "to \\ from,ulsd\nregular,5",
            "",
            "t.csv:1:1: error: each row of a matrix is for the product that",
        ),
    ],
)
def test_a_fault_is_one_error_at_its_cell(tmp_path, kind, table, braces, expected):
    (tmp_path / "t.csv").write_text(table)
    with pytest.raises(InputError) as caught:
        loads(f'{HEAD}{NODES}{PIPES}table {kind} from "t.csv" {{ {braces} }}', str(tmp_path / "n.pnet"))
    (error,) = caught.value.diagnostics
    assert expected in str(error)
