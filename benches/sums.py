"""Operands in any order: planted sums and runs, real formulas, and drawings."""

import random
from functools import reduce
from pathlib import Path
from statistics import geometric_mean

from corpora import Term, bracketed, cost, fill, reorder, show
from measure import ROOT, Rows, hemstitch, learned, scratch, table
from quality import LEAVES

PROGRAMS = 40
SIZES = [(3, 2), (4, 4), (6, 6), (8, 8), (10, 20), (20, 60)]
RUNS = [(5, 15), (20, 180)]
SEQUENCE = "(then (then ?a ?b) ?c) => (then ?a (then ?b ?c))"


def operand(rng: random.Random, constant: str, variable: Term) -> Term:
    """A term of a sum, in one of four shapes. The last has no variable."""
    function = rng.choice(["sin", "cos", "exp"])
    shapes: list[Term] = [
        ("*", constant, variable),
        (function, ("+", variable, constant)),
        ("/", (function, variable), constant),
        (function, constant),
    ]
    return rng.choice(shapes)


def chains(seed: int, shared: int, others: int, operator: str) -> tuple[list[str], int]:
    """Chains that share some operands with a parameter inside, and what one abstraction of those saves.

    The others have the same shapes. A sum is shuffled. In any other chain, the shared operands stay one run.
    """
    rng = random.Random(seed)

    def chain(operands: list[Term]) -> Term:
        return reduce(lambda left, right: (operator, left, right), operands)

    group = [operand(rng, f"k{index}", "#0") for index in range(shared)]
    rests: list[Term] = ["#1"] if operator == "+" else ["#1", "#2"]
    body = chain([rests[0], *group, *rests[1:]])
    programs, saving = [], -cost(body)
    for number in range(PROGRAMS):
        noise = [operand(rng, f"c{rng.randrange(500)}", f"y{rng.randrange(500)}") for _ in range(others)]
        cut = rng.randrange(1, others)
        parts = [noise] if operator == "+" else [noise[:cut], noise[cut:]]
        arguments = [f"x{number}", *map(chain, parts)]
        program = fill(body, arguments)
        saving += cost(program) - cost(("fn", *arguments))
        in_order = [*noise[:cut], *(fill(own, arguments) for own in group), *noise[cut:]]
        programs.append(
            show(reorder(rng, program) if operator == "+" else bracketed(rng, operator, in_order))
        )
    return programs, saving


def planted(seeds: int) -> None:
    """The share of a planted saving that the first abstraction reaches, with rules and without."""
    laws = scratch("sum.rules")
    laws.write_text("(+ ?a ?b) => (+ ?b ?a)\n(* ?a ?b) => (* ?b ?a)\n(+ (+ ?a ?b) ?c) => (+ ?a (+ ?b ?c))")
    sequence = scratch("sequence.rules")
    sequence.write_text(SEQUENCE)

    def rows() -> Rows:
        cases = [("+", size, rules) for rules in (laws, Path("arithmetic")) for size in SIZES]
        for operator, (shared, others), rules in cases + [("then", size, sequence) for size in RUNS]:
            plain: list[float] = []
            shares: list[float] = []
            runs = []
            for seed in range(seeds):
                programs, saving = chains(seed, shared, others, operator)
                corpus = scratch("chains.json", programs)
                runs.append(hemstitch(corpus, "-i 1 -t 1 -r", rules, is_timed=False))
                for found, run in ((plain, learned(corpus, "-i 1")), (shares, runs[-1])):
                    found.append((run.result["original_cost"] - run.total_cost) / saving)
            name = {laws: "sums, the two laws", sequence: "runs, associativity"}.get(
                rules, "sums, `arithmetic`"
            )
            slowest = max(runs, key=lambda run: run.seconds)
            yield [name, f"{shared} + {others}", f"{min(plain):.3f}", f"{min(shares):.3f}", slowest.usage]

    table(["chains and rules", "shared + other operands", "no rules", "rules", "rules take"], rows())


def formulas(data: Path) -> None:
    """Real formulas with `arithmetic` and without."""

    def rows() -> Rows:
        for name, flags in (
            ("feynman.json", ""),
            ("feynman-infix.txt", "--language infix"),
            ("herbie.json", ""),
        ):
            corpus = data / "formulas" / name
            plain, run = (hemstitch(corpus, f"{flags} -t 1 {rules}") for rules in ("", "-r arithmetic"))
            stage = run.result["front_stage"]
            costs = (run.result["original_cost"], plain.total_cost, stage["cost"], run.total_cost)
            ending = f"`{stage['ending']}`, {stage['nodes']:,} nodes"
            yield [name, *(f"{own:,}" for own in costs), ending, plain.usage, run.usage]

    header = [
        "as it came",
        "library alone",
        "rules alone",
        "both",
        "the rules end",
        "no rules take",
        "rules take",
    ]
    table(["corpus", *header], rows())


def drawings(folder: Path, seeds: int) -> None:
    """The drawings without rules, with `drawing` but for the associativity of `C`, and with all of it."""
    lines = (ROOT / "rules" / "drawing.rules").read_text().splitlines()
    without = scratch("without.rules")
    without.write_text("\n".join(line for line in lines if not line.startswith("combine_associate")))

    def rows() -> Rows:
        for name in ("dials", "furniture", "wheels"):
            corpus = folder / f"{name}.json"
            runs = [
                hemstitch(corpus, f"{LEAVES} -t 1", *rules)
                for rules in ((), ("-r", without), ("-r", "drawing"))
            ]
            ratios = [learned(corpus, f"{LEAVES} -r drawing --seed {seed}").ratio for seed in range(seeds)]
            spread = f"{geometric_mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            yield [name, *(f"{run.ratio:.2f}" for run in runs), spread, runs[1].usage, runs[2].usage]

    header = [
        "no rules",
        "`C` commutes",
        "`drawing`",
        f"over {seeds} seeds",
        "`C` commutes takes",
        "`drawing` takes",
    ]
    table(["corpus", *header], rows())
