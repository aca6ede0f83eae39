"""Networks that grow in one way only. Each function takes a time model and a size, and gives the text of a file."""


def _head(model, products=3, hours=240):
    names = ", ".join(f"p{at}" for at in range(products))
    return [
        f"horizon {{ length = {hours} h; {model} }}",
        f"product {names}",
        "interface p0 <-> p1 { cost = 100 USD }",
        f"node N0 {{ tank {names} {{ stock = 1e6 m3 }} }}",
    ]


def _depot(at, shortage="shortage = 50 USD/m3"):
    return f"node N{at} {{ tank p0, p1, p2 {{ max = 1e5 m3 }}; demand p{at % 3} {{ volume = 1000 m3; {shortage} }} }}"


def _pipe(model, at, source, target, more=""):
    rate = "100 m3/h" if "periods" in model else "10 m3/h..100 m3/h"
    return f"pipe S{at}: N{source} -> N{target} {{ fill = 2000 m3 of p0; rate = {rate}; pumping = 1 USD/m3; {more} }}"


def line(model, size):
    """Depots in a row, whose demands may go short."""
    parts = [text for at in range(1, size + 1) for text in (_depot(at), _pipe(model, at, at - 1, at))]
    named = [f"line L {{ pipes = {', '.join(f'S{at}' for at in range(1, size + 1))} }}"] * ("runs" in model)
    return "\n".join([*_head(model), *parts, *named])


def firm_line(model, size):
    """Demands that must be met, on a line that is written from its far end."""
    parts = [text for at in range(size, 0, -1) for text in (_depot(at, ""), _pipe(model, at, at - 1, at))]
    return "\n".join([*_head(model), *parts])


def stripped_line(model, size):
    """Depots that only take from the line, which holds a batch of each product."""
    fills = (f"fill = 2000 m3 of p{3 * (at - 1) // size}" for at in range(1, size + 1))
    pipes = [_pipe(model, at, at - 1, at).replace("fill = 2000 m3 of p0", fill) for at, fill in enumerate(fills, 1)]
    depots = [_depot(at).replace("max =", "mode = receive; max =") for at in range(1, size + 1)]
    return "\n".join([*_head(model), *depots, *pipes])


def star(model, size):
    """One pipe to a hub, and one from there to each depot."""
    parts = [text for at in range(2, size + 1) for text in (_depot(at), _pipe(model, at, 1, at))]
    return "\n".join([*_head(model), "node N1", _pipe(model, 1, 0, 1), *parts])


def gathering(model, size):
    """A pipe from each of many sources to one depot."""
    sources = [f"node N{at} {{ tank p{at % 3} {{ stock = 1e4 m3 }} }}" for at in range(2, size + 1)]
    pipes = [_pipe(model, at, at, 1) for at in range(2, size + 1)]
    return "\n".join([*_head(model), _depot(1), _pipe(model, 1, 0, 1), *sources, *pipes])


def demands(model, size):
    """Ten demands for each unit of size, one after the other at one depot."""
    hours = 240 / (10 * size)
    windows = (f"{at * hours!r} h..{(at + 1) * hours!r} h" for at in range(10 * size))
    sales = [f"demand p0 {{ volume = 1 m3; during = {each}; shortage = 50 USD/m3 }}" for each in windows]
    return "\n".join([*_head(model), _depot(1), _pipe(model, 1, 0, 1), "node N1 {", *sales, "}"])


def dates(model, size):
    """Ten supplies and ten limits for each unit of size, in one tank."""
    hours = 240 / (10 * size)
    windows = [f"during = {at * hours!r} h..{(at + 1) * hours!r} h" for at in range(10 * size)]
    parts = [
        f"supply p0 {{ rate = 1 m3/h; {each} }}; tank p0 {{ limit {{ max = 900 m3; {each} }} }}" for each in windows
    ]
    return "\n".join([*_head(model), _depot(1), _pipe(model, 1, 0, 1), "node N1 {", *parts, "}"])


SHAPES = {
    "dates": dates,
    "stripped line": stripped_line,
    "line": line,
    "firm line": firm_line,
    "star": star,
    "gathering": gathering,
    "demands": demands,
}
MODELS = {"periods": "periods = 24", "runs": "runs = 4"}
