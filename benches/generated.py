"""Benchmarks on generated corpora."""

from corpora import formulas, idioms, planted
from measure import Rows, hemstitch, scratch, table


def scaling() -> None:
    """Time and memory against the number of programs, and against the arity."""
    small, large = (scratch(f"{count}.json", idioms(0, count)) for count in (1_000, 10_000))

    def rows() -> Rows:
        for flags in ("--syntactic", "-r arithmetic"):
            few, many = hemstitch(small, flags), hemstitch(large, flags)
            growth = f"{many.seconds / few.seconds:.1f}×, {many.megabytes / few.megabytes:.1f}×"
            yield [f"`{flags}`", few.usage, many.usage, growth]

    table(["flags", "1,000 programs", "10,000 programs", "growth"], rows())
    arities = range(2, 7)
    times = (f"{hemstitch(small, f'--syntactic -a {arity}').seconds:.2f} s" for arity in arities)
    table(["arity", *map(str, arities)], [["1,000 programs", *times]])
    huge = hemstitch(scratch("huge.json", idioms(0, 100_000)), "--syntactic")
    print(f"\n100,000 programs, syntactic: {huge.usage}")


def scrambled(seeds: int) -> None:
    """How often a planted abstraction's cost is reached, and a corpus on which the rules explode."""

    def rows() -> Rows:
        for rules in ("arithmetic", "boolean"):
            for leaves in (6, 10):
                shares = []
                for seed in range(seeds):
                    programs, cost = planted(seed, rules == "boolean", leaves=leaves)
                    run = hemstitch(scratch("planted.json", programs), f"-r {rules}", is_timed=False)
                    shares.append(run.total_cost / cost)
                yield [
                    rules,
                    leaves,
                    f"{sum(share <= 1 for share in shares)} of {seeds}",
                    f"{max(shares):.2f}",
                ]

    table(["rules", "leaves in the body", "at or below the planted cost", "worst cost over planted"], rows())
    run = hemstitch(scratch("formulas.json", formulas(0, 500, 30)), "-r boolean")
    print(f"\n500 random formulas of 30 leaves under `boolean`: {run.usage}, ratio {run.ratio:.2f}")
