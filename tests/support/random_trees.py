"""Seeded lines and trees with only the settings that the papers on runs cover, in figures that are not round."""

from random import Random

from pnetc.network.loader import loads

# Pipes upstream first, the nodes inside that may send, and the chains that may be a `line`.
SHAPES = [
    (["AB"], "", []),
    (["AB", "BC"], "B", [["AB", "BC"], ["AB"]]),
    (["AB", "BC", "CD"], "BC", [["AB", "BC", "CD"]]),
    (["AB", "BC", "BD"], "", [["AB", "BC"], ["AB", "BD"]]),
    (["AB", "BC", "CD", "CE"], "B", [["AB", "BC", "CD"], ["AB", "BC", "CE"], ["BC", "CD"]]),
    (["AB", "BC", "CD", "BE", "EF"], "C", [["AB", "BC", "CD"], ["BE", "EF"], ["AB", "BC"]]),
]


def random_tree(seed, runs, plain=False, required=True):
    """A `plain` one has one source, and no product twice on a route, so that `classic` can hold all its schedules."""
    return loads(_Writer(seed, plain, required).text(runs), f"tree-{seed}.pnet")


class _Writer:
    def __init__(self, seed, plain, required):
        self.random, self.plain, self.required = Random(seed), plain, required
        self.pipes, inner, self.lines = SHAPES[seed % len(SHAPES)]
        self.sources = {"A", *(node for node in inner if not plain and self.random.random() < 0.7)}
        self.forks = {pipe[0] for pipe in self.pipes if sum(each[0] == pipe[0] for each in self.pipes) > 1}
        if plain:
            self.offered, unused = ["x", "y"], iter("abcdefghij")
            self.fills = {pipe: [next(unused) for _ in range(self.pick(1, 1, 2))] for pipe in self.pipes}
        else:
            self.offered = ["x", "y", "z"]
            self.fills = {pipe: self.random.sample(self.offered, self.pick(1, 1, 2)) for pipe in self.pipes}
        self.products = sorted({*self.offered, *(each for fill in self.fills.values() for each in fill)})

    def pick(self, *options):
        return self.random.choice(options)

    def maybe(self, chance, text):
        return text if self.random.random() < chance else ""

    def about(self, value):
        return f"{value * self.random.uniform(0.6, 1.4):.2f}"

    def text(self, runs):
        cost = self.pick(0, self.about(4))
        statements = [
            f"horizon {{ length = {self.about(45)} h; runs = {runs}; batches = {runs}; run_cost = {cost} USD }}",
            f"product {', '.join(self.products)}",
            *(self.pair(a, b) for a in self.products for b in self.products if a != b),
            self.maybe(0.15, "rules { split_streams = false }")
            or self.maybe(0.15, "rules { simultaneous_injections = false }"),
            *map(self.node, sorted(set("".join(self.pipes)))),
            *map(self.pipe, self.pipes),
            self.maybe(0.5, f"line L {{ pipes = {', '.join(self.pick(*self.lines))} }}") if self.lines else "",
        ]
        return "\n".join(statements) + "\n"

    def pair(self, ahead, behind):
        priced = f"interface {ahead} -> {behind} {{ cost = {self.about(self.pick(3, 20))} USD }}"
        return self.maybe(0.1, f"forbid {ahead} -> {behind}") or self.maybe(0.7, priced)

    def node(self, name):
        sends, receives = name in self.sources, name != "A" and (name not in self.forks or self.random.random() < 0.6)
        parts, lowest = [], 0 if self.plain else self.pick(0, self.about(3))
        if sends:
            parts.append(self.maybe(0.5, f"send_rate = {self.about(0.5)} m3/h..{self.about(2.5)} m3/h"))
            parts.append(self.maybe(0.6, f"send_volume = {self.about(4)} m3..{self.about(25)} m3"))
            parts.append(self.maybe(0.4 * receives, "boost = true"))
        if receives:
            parts.append(self.maybe(0.5, f"receive_volume = {lowest} m3..{self.about(20)} m3"))
            parts.append(self.maybe(0.15, f"receive_rate = 0 m3/h..{self.about(1.5)} m3/h"))
        for product in self.products:
            stocked = sends and product in self.offered and self.random.random() < 0.7
            takes = receives and self.random.random() < 0.9
            if stocked:
                prices = f"stock = {self.about(25)} m3; sending = {self.about(1)} USD/m3"
                parts.append(f"tank {product} {{ mode = {'both' if takes else 'send'}; {prices} }}")
            elif takes:
                parts.append(f"tank {product} {{ mode = receive }}")
            parts.append(self.maybe(0.6 * takes, self.demand(product)))
        return "\n".join([f"node {name} {{", *filter(None, parts), "}"])

    def demand(self, product):
        price = f"shortage = {self.about(15)} USD/m3"
        known = (
            self.maybe(0.05 * self.required, f"volume = {self.about(3)} m3") or f"volume = {self.about(12)} m3; {price}"
        )
        uncertain = self.maybe(0.15, f"volume = uniform({self.about(4)} m3, {self.about(20)} m3); {price}")
        return f"demand {product} {{ {uncertain or known} }}"

    def pipe(self, name):
        fill = ", ".join(f"{self.about(6)} m3 of {product}" for product in self.fills[name])
        is_branch = name in ("BD", "CE", "BE")
        settings = [
            f"fill = {fill}; rate = {self.pick(0, self.about(0.5), self.about(0.5))} m3/h..{self.about(2.5)} m3/h",
            self.maybe(0.3, "state = forward"),
            self.maybe(0.4, f"start = {self.about(6)} USD"),
            self.maybe(0.4, f"stop = {self.about(9)} USD"),
            self.maybe(0.5, f"min_batch = {self.about(5)} m3"),
            self.maybe(is_branch * (self.plain or 0.5), "one_product_per_run = true"),
        ]
        return f"pipe {name}: {name[0]} -> {name[1]} {{ {'; '.join(filter(None, settings))} }}"
