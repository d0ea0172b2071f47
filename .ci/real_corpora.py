"""Holds the benchmarks' results on real corpora against reference figures and independent checkers.

Usage: real_corpora.py FOLDER, where FOLDER has `data` and `tools`, with `benches` on the Python path.
The figures come from `benches/quality.py`. Nothing here is timed.
"""

import cmath
import inspect
import json
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

import estitch
import growth
import hemstitch
import origami
import quality
from measure import SCRATCH, Result, corpora, learned, output, run
from quality import Recorded, Response

DATA, TOOLS = Path(sys.argv[1]) / "data", Path(sys.argv[1]) / "tools"
Checks = Iterator[tuple[str, bool]]


def tool(name: str, *arguments: str | Path) -> str:
    return run(sys.executable, TOOLS / f"{name}.py", *arguments)


def saved(text: str) -> str:
    with tempfile.NamedTemporaryFile("w", dir=SCRATCH.name, delete=False) as file:
        file.write(text)
    return file.name


def verified(result: Result) -> str:
    """The file that `result` is in, once `verify` has passed it."""
    path = saved(json.dumps(result.result))
    output("verify", path)
    return path


def is_alias(body: Any) -> bool:
    """Whether `body` is one symbol or invention that only passes on its parameters and then its variables."""

    def passed(term: Any) -> list[str] | None:
        """The words of `term` that are left after eta-reduction, if that leaves a flat form."""
        if isinstance(term, str) or term[0] == "#":
            return [term if isinstance(term, str) else "invention"]
        if term[0] == "lam":
            inner = passed(term[1])
            if not inner or len(inner) < 2 or inner[-1] != "$0" or "$0" in inner[:-1]:
                return None
            return [f"${int(word[1:]) - 1}" if word[0] == "$" else word for word in inner[:-1]]
        parts = [passed(part) for part in term]
        return [part[0] for part in parts if part] if all(part and len(part) == 1 for part in parts) else None

    head, *operands = passed(body) or ["#"]
    return (
        head[0] not in "#$"
        and all(word[0] == "#" for word in operands)
        and len(set(operands)) == len(operands)
    )


def against_stitch(name: str) -> Checks:
    syntactic, default = (quality.libraries(DATA, name, flags) for flags in (quality.SYNTACTIC, "-a 3"))
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(lambda pair: tool("check_result", pair[0].path, verified(pair[1])), syntactic + default)
        )
    for (corpus, plain), (_, full) in zip(syntactic, default, strict=True):
        is_as_good = plain.result["abstractions"][0]["utility"] >= int(corpus.figures["stitch_first_utility"])
        yield f"{corpus.path}: first utility at least Stitch's", is_as_good
        # Only `--syntactic` may learn another name for a symbol. Where it has, it runs again without those.
        has_alias = any(is_alias(hemstitch.parse(entry["body"])) for entry in plain.result["abstractions"])
        peer = learned(corpus.path, "-a 3 --beta-steps 0") if has_alias else plain
        yield f"{corpus.path}: the defaults are no worse", full.total_cost <= peer.total_cost
        is_named = any(is_alias(hemstitch.parse(entry["body"])) for entry in full.result["abstractions"])
        yield f"{corpus.path}: the defaults learn no other name for a symbol", not is_named
    share = quality.over_stitch(syntactic)
    yield f"{name}: total cost {share:.4f} of Stitch's, at most 1.02", share <= 1.02


def beam() -> Checks:
    runs = quality.libraries(DATA, "cogsci", f"{quality.SYNTACTIC} --beam 8")
    for corpus, result in runs:
        tool("check_result", corpus.path, verified(result))
    flags = (f"{quality.SYNTACTIC} --beam 8 --seed {seed}" for seed in range(1, 5))
    share = mean(
        map(quality.over_stitch, [runs, *(quality.libraries(DATA, "cogsci", each) for each in flags)])
    )
    yield f"with a beam, total cost {share:.4f} of Stitch's over five seeds, at most 0.86", share <= 0.86
    # For each drawing, the better ratio of the releases 280bf16 and 32df0c2.
    for name, released in {"dials": 8.44, "furniture": 7.18, "nuts-bolts": 17.17, "wheels": 9.25}.items():
        ratio = learned(DATA / "cogsci" / f"{name}.json", f"--syntactic {quality.PUBLISHED} --beam 8").ratio
        yield f"{name} with a beam: ratio {ratio:.2f}, within 1% of {released}", ratio >= 0.99 * released


def check_lilo(corpus: Recorded, types: Path) -> None:
    """LILO's call must leave the programs typed and eta-long."""
    request = json.loads(corpus.path.read_text())
    lilo: dict[str, Any] = {"eta_long": True, "utility_by_rewrite": True, "no_other_util": True}
    result = hemstitch.compress(**hemstitch.from_dreamcoder(request), iterations=10, max_arity=3, **lilo).json
    programs = iter(result["rewritten_dreamcoder"])
    for entry in (entry for frontier in request["frontiers"] for entry in frontier["programs"]):
        entry["program"] = next(programs)
    new = [{"expression": entry["dreamcoder"], "logProbability": 0.0} for entry in result["abstractions"]]
    request["DSL"]["productions"] += new
    tool("dreamcoder_score", types, corpus.path, saved(json.dumps(request)))


def bayes() -> Checks:
    def independent_gain(answer: tuple[Recorded, Response]) -> float:
        corpus, response = answer
        types = DATA / "types" / f"{corpus.domain}.types"
        check_lilo(corpus, types)
        return float(tool("dreamcoder_score", types, corpus.path, saved(response.text)).split()[-1])

    answers = quality.responses(DATA)
    with ThreadPoolExecutor(2) as pool:
        for (corpus, response), gain in zip(answers, pool.map(independent_gain, answers), strict=True):
            yield (
                f"{corpus.path}: the score agrees",
                abs(response.score - float(corpus.figures["score"])) <= 1e-4,
            )
            yield f"{corpus.path}: the gain agrees", abs(response.gain - gain) <= 1e-4
    for group, (ours, theirs) in quality.gains(answers).items():
        yield (
            f"{group}: gain {ours:.1f}, DreamCoder's {theirs:.1f}",
            ours >= (1 if group == "all" else 0.9) * theirs,
        )
    for name, file in origami.FILES.items():
        result = learned(DATA / "dreamcoder" / "origami" / f"{file}.json", origami.MODES["both"])
        yield (
            f"{file} gives {name}, right on the empty list",
            f" is {name}\n" in tool("combinators", verified(result)),
        )


def other_domains() -> Checks:
    for request in corpora(DATA / "dreamcoder-domains"):
        response = saved(output("dreamcoder", stdin=request.read_text()))
        gain = tool("dreamcoder_score", DATA / "types" / f"{request.stem}.types", request, response).split()[
            -1
        ]
        yield f"{request.stem}: the response is accepted, with a gain of {gain}", float(gain) >= 0


def grammar() -> Checks:
    folder = DATA / "stitch-python"
    flags = quality.as_flags(quality.python_grammar(folder))
    small, large = (learned(folder / f"{count}.json", "-a 2 -i 10", *flags) for count in (10, 100))
    for count, result in ((10, small), (100, large)):
        tool("check_result", folder / f"{count}.json", verified(result))
    yield (
        "Python trees: first utility at least Stitch's",
        small.result["abstractions"][0]["utility"] >= 122_310,
    )
    yield "Python trees: final cost at most 1.02 of Stitch's", small.result["final_cost"] <= 1.02 * 1_641_846


def rules() -> Checks:
    published = {"nuts-bolts": 15.23, "dials": 10.53, "wheels": 8.17, "furniture": 6.94}
    files = {
        corpus.stem: (corpus, file)
        for corpus, file in quality.with_rules(DATA / "cogsci", DATA / "babble-rules")
    }
    for name, theirs in published.items():
        corpus, file = files[name]
        result = learned(corpus, f"{quality.PUBLISHED} --beam 8", "-r", file)
        tool("check_result", corpus, verified(result), "--costs", "0,0,1,1,1", "--costs-only")
        yield f"{name}: ratio {result.ratio:.2f}, E-Stitch's {theirs}", result.ratio >= theirs
    for domain in ("list", "physics"):
        for corpus in corpora(DATA / "dreamcoder" / domain):
            result = learned(corpus, "-r", DATA / "babble-rules" / f"{domain}.rewrites")
            verified(result)
            yield (
                f"{corpus}: every rewrite is derived",
                not any("derived" in text for text in result.result["warnings"]),
            )


def published_cases() -> Checks:
    for case in estitch.published(DATA):
        result = learned(case.corpus, case.flags, "-r", case.rules)
        tool("check_result", case.corpus, verified(result), "--costs", "0,0,1,1,1", "--costs-only")
        # The rules for drawings differ slightly from E-Stitch's.
        least = case.published * (0.97 if case.corpus.parent.name == "cogsci" else 1)
        yield f"{case.corpus.stem}: ratio {result.ratio:.2f}, at least {least:.2f}", result.ratio >= least


def circuits() -> Checks:
    """With parameters as functions, the bodies that a climb meets here multiply with each step."""
    for corpus in corpora(DATA / "circuits"):
        result = learned(corpus, "-i 1", "-r", DATA / "estitch-rules" / "circuits.rewrites")
        verified(result)
        yield f"{corpus.stem}: at the default shape, the run ends with a gain", result.ratio > 1


def formulas() -> Checks:
    """Real formulas under `arithmetic`. Python runs the Feynman equations, as they came and as exported."""
    herbie = learned(DATA / "formulas" / "herbie.json", "-r arithmetic")
    tool("check_result", DATA / "formulas" / "herbie.json", verified(herbie), "--costs-only")
    ending = herbie.result["front_stage"]["ending"]
    yield f"herbie: the rules end with {ending}", ending != "node_limit"
    yield f"herbie: cost {herbie.total_cost}, below that of the last release", herbie.total_cost < 1_116_082

    corpus, path = DATA / "formulas" / "feynman-infix.txt", Path(SCRATCH.name) / "feynman.py"
    result = learned(corpus, "--language infix -r arithmetic --export", path)
    verified(result)
    # Complex numbers give every square root and arcsine a value.
    meanings = vars(cmath) | {"arcsin": cmath.asin, "arccos": cmath.acos, "ln": cmath.log}
    module: dict[str, Any] = {}
    exec(path.read_text(), module)
    module.update({name: meanings[name] for name in module.keys() & meanings.keys() if name[0] != "_"})
    rng, lines = random.Random(0), corpus.read_text().splitlines()
    for line, function in zip(lines, module["FORMULAS"], strict=True):
        point = {name: rng.uniform(1, 2) for name in inspect.signature(function).parameters}
        yield f"{line} keeps its value", cmath.isclose(function(**point), eval(line, meanings, point))


def drawings() -> Checks:
    for name, least in (("dials", 6.59), ("furniture", 6.19), ("wheels", 5.29)):
        result = learned(DATA / "cogsci" / f"{name}.json", f"{quality.LEAVES} -r drawing")
        verified(result)
        yield f"{name} under `drawing`: ratio {result.ratio:.2f}, at least {least}", result.ratio >= least


def rounds() -> Checks:
    shares = []
    for corpus in corpora(DATA / "cogsci"):
        result, pruned = growth.grown(corpus)
        for each in (result, pruned):
            tool("check_result", corpus, verified(each))
        shares.append(result.total_cost / learned(corpus, "-i 12").total_cost)
        texts = pruned.result["rewritten"] + [entry["body"] for entry in pruned.result["abstractions"]]
        words = set(" ".join(texts).replace("(", " ").replace(")", " ").split())
        yield (
            f"{corpus}: all that is left after pruning is used",
            all(entry["name"] in words for entry in pruned.result["abstractions"]),
        )
    share = geometric_mean(shares)
    yield f"three rounds cost {share:.3f} of learning at once, at most 1.05", share <= 1.05


def main() -> int:
    counts: Counter[bool] = Counter()
    for checks in (
        *map(against_stitch, ("cogsci", "dreamcoder")),
        bayes(),
        other_domains(),
        grammar(),
        rules(),
        published_cases(),
        circuits(),
        formulas(),
        drawings(),
        rounds(),
        beam(),
    ):
        for claim, holds in checks:
            counts[holds] += 1
            if not holds:
                print(f"FAILED: {claim}")
    print(f"{counts[True]} passed, {counts[False]} failed")
    return min(counts[False], 1)


if __name__ == "__main__":
    sys.exit(main())
