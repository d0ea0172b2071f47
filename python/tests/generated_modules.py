"""Seeded Python modules that repeat themselves, with variations, in every kind of place."""

import random
import re
import textwrap

PRELUDE = """\
log = []
counter = 0
LIMIT = 3


def emit(value):
    log.append(value if isinstance(value, int) else type(value).__name__)
    return value


def tick():
    global counter
    counter += 1
    return emit(counter)


def risky(value):
    if value % 4 == 0:
        raise ValueError(emit(value))
    return value + 1


class Quiet:
    def __enter__(self):
        return emit(7)

    def __exit__(self, kind, *_):
        emit(-7)
        return kind is ValueError


class Base:
    field = 2

    def twice(self, value):
        return emit(2 * value)
"""
NAMES = ["alpha", "beta", "gamma", "delta", "omega"]


class Generator:
    """In a template, `V0` is a variable and `H0` an expression, and each copy fills them in its own way."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.templates = [self.block(2, self.rng.randint(1, 4)) for _ in range(4)]

    def pick(self, *options):
        return self.rng.choice(options)

    def fill(self, shape, depth, has_holes=True):
        """`E` is an expression, `V` a variable and `B` a block."""

        def part(found):
            if found[0] == "B":
                return "\n" + textwrap.indent(self.block(depth - 1, self.rng.randint(1, 2)), "    ")
            return (
                self.expression(min(depth, 1), has_holes) if found[0] == "E" else f"V{self.rng.randrange(4)}"
            )

        return re.sub(r"\b[EVB]\b", part, shape)

    def expression(self, depth, has_holes=True):
        if depth < 0 or self.rng.random() < 0.3:
            hole = [f"H{self.rng.randrange(3)}"] * 2 * has_holes
            return self.fill(self.pick("V", "V", "V", "1", "2", "LIMIT", "counter", *hole), 0)
        shape = self.pick(
            *("(E + E)", "(E * E % 7)", "emit(E)", "emit(E)", "tick()", "risky(E)", "(E if E > 2 else E)"),
            *(
                "(E and E)",
                "box.field",
                "len(items)",
                "max(E, E)",
                "sum(E + k for k in range(2))",
                "(E < E < E)",
            ),
            *("[V for V in (E, E)][1]", "(lambda q: q + E)(E)", "len(f'{V}!')", "{'a': E, 'b': E}['a']"),
        )
        return self.fill(shape, depth - 1, has_holes)

    def statement(self, depth):
        simple = (
            ["V = E"] * 7 + ["emit(E)"] * 4 + ["V += E", "V, V = E, E", "items.append(E)", "box.field = E"]
        )
        rare = [
            "later.append(lambda: V + E)",
            "later.append(lambda: E)",
            "later.append((V + k for k in range(2)).__next__)",
            "emit((V := E))",
        ]
        rare += [
            "emit(sum([call() for call in later[:1]]))",
            "JUMP",
            "RETURN E",
            "YIELD E",
            "assert E != 3",
            "del V",
        ]
        rare += [
            "V = emit(E)  # why",
            "emit(E); V = E",
            "emit(SPECIAL)",
            "emit(len('''a\\n  b'''))",
            "bump()",
        ]
        compound = ["if E > 2:B", "if E > 1:B\nelse:B", "if E > 3:B\nelif E:B", "for V in range(E % 3):B"]
        compound += [
            "try:B\nexcept ValueError:B",
            "try:B\nfinally:B",
            "with Quiet() as V:B",
            "for k in (1, 2):B\nelse:B",
        ]
        compound += [
            "try:B\nexcept ValueError as error:\n    emit(error.args[0])",
            "while tick() % 3 and len(log) < 99:B",
        ]
        roll = self.rng.random()
        shape = self.pick(*(rare if roll < 0.13 else compound if depth > 0 and roll < 0.4 else simple))
        return self.fill(shape, depth)

    def block(self, depth, count):
        return "\n".join(self.statement(depth) for _ in range(count))

    def copy(self, template, names):
        holes = [self.pick("3", "5", "V0", "V4", "[1][0]", self.expression(0, False)) for _ in range(3)]
        text = re.sub(r"\bH(\d)", lambda found: holes[int(found[1])], template)
        return re.sub(r"\bV(\d)", lambda found: names[int(found[1])], text)

    def body(self, kind):
        names = self.rng.sample(NAMES, 5)
        parts = [f"{name} = seed + {index}" for index, name in enumerate(names) if self.rng.random() < 0.96]
        scope = "global" if kind == "module" else "nonlocal"
        bumped = (
            f"{scope} {names[0]}\n    {names[0]} += 1"
            if self.rng.random() < 0.1
            else f"emit({self.pick(0, 0, 0, names[1])})"
        )
        parts += [f"{names[0]} = 1", f"def bump():\n    {bumped}"]
        for _ in range(self.rng.randint(1, 3)):
            if self.rng.random() < 0.3:
                names = (
                    [self.pick(*NAMES) for _ in names]
                    if self.rng.random() < 0.3
                    else self.rng.sample(NAMES, 5)
                )
            text = self.copy(self.pick(*self.templates), names)
            around = self.pick(
                "{}",
                "{}",
                "for _ in range(2):\n{}",
                "try:\n{}\nexcept ValueError:\n    pass",
                "with Quiet():\n{}",
            )
            text = text.replace(
                "JUMP", self.pick("break", "continue") if around.startswith("for") else "pass"
            )
            parts.append(text if around == "{}" else around.format(textwrap.indent(text, "    ")))
            parts += [self.copy(self.block(1, 1), names).replace("JUMP", "pass")] * (self.rng.random() < 0.4)
        parts += [f"emit({name})" for name in self.rng.sample(NAMES, self.rng.randrange(3))]
        text = "\n".join(parts).replace("RETURN", "_ =" if kind == "module" else "return")
        special = self.pick("super().twice(1)", "self.__secret") if kind == "method" else "4"
        return text.replace("YIELD", "yield" if kind == "generator" else "_ =").replace("SPECIAL", special)

    def module(self):
        """Its `CASES` each take `seed, box, items, later`."""
        parts, cases = (
            ["from prelude import *", "from prelude import Base, Quiet, emit, log, risky, tick"],
            [],
        )
        parts = [PRELUDE] if self.rng.random() < 0.5 else [parts[1] + "\nLIMIT = counter = 3"]
        for number in range(6):
            kind = self.pick("function", "function", "generator", "method", "closure")
            head, body = "(seed, box, items, later):\n", textwrap.indent(self.body(kind), "    ")
            if kind == "method":
                method = textwrap.indent(f"def run(self, {head[1:]}{body}", "    ")
                parts.append(f"class Case{number}(Base):\n    __secret = 5\n\n{method}")
            elif kind == "closure":
                inner = textwrap.indent(f"def inner():\n{body}\nreturn inner()", "    ")
                parts.append(f"def case{number}{head}{inner}")
            else:
                parts.append(f"def case{number}{head}{body}")
            cases.append(f"Case{number}().run" if kind == "method" else f"case{number}")
        parts.append(f"CASES = [{', '.join(cases)}]")
        if self.rng.random() < 0.4:
            script = textwrap.indent(self.body("module") + "\n" + self.body("module"), "    ")
            parts.append(
                "seed, box, items, later = 1, Base(), [], []\n"
                f"try:\n{script}\nexcept Exception as end:\n    emit(end)"
            )
        return "\n\n\n".join(parts) + "\n"
