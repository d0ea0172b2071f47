"""The same calls through `stitch_core` and `hemstitch`."""

import json
import random
import re
from pathlib import Path

import hemstitch
import pytest
import stitch_core

REQUEST = json.loads((Path(__file__).parents[2] / "examples" / "request.json").read_text())
LILO = {"iterations": 10, "max_arity": 3, "eta_long": True, "utility_by_rewrite": True, "no_other_util": True}


def corpus(seed):
    rng = random.Random(seed)

    def term(depth, scope):
        if depth == 0:
            return rng.choice(["a", "b", "c", *(f"${index}" for index in range(scope))])
        shape = rng.choice(["(f k {} (g {}))", "(h {} {})", "(p q r {} {})"])
        if rng.random() < 0.2:
            return f"(m (lam {term(depth - 1, scope + 1)}))"
        return shape.format(term(depth - 1, scope), term(rng.randrange(depth), scope))

    return [term(3, 0) for _ in range(12)]


def inlined(result):
    """The normal forms of a result's programs, by evaluation and reading back."""
    library = {entry.name: entry for entry in result.abstractions}

    def apply(function, argument):
        return function(argument) if callable(function) else (function, argument)

    def call(entry, arguments):
        if len(arguments) < entry.arity:
            return lambda argument: call(entry, [*arguments, argument])
        return evaluate(hemstitch.parse(entry.body), [], arguments)

    def evaluate(term, scope, arguments):
        if isinstance(term, str):
            if term[0] in "$#":
                return (scope if term[0] == "$" else arguments)[int(term[1:])]
            return call(library[term], []) if term in library else term
        if term[0] == "lam":
            return lambda value: evaluate(term[1], [value, *scope], arguments)
        value = evaluate(term[0], scope, arguments)
        for part in term[1:]:
            value = apply(value, evaluate(part, scope, arguments))
        return value

    def read(value, level):
        if callable(value):
            return ["lam", read(value(level), level + 1)]
        return [read(part, level) for part in value] if isinstance(value, tuple) else value

    return [read(evaluate(hemstitch.parse(text), [], []), 0) for text in result.rewritten]


def assert_has_keys(ours, theirs):
    assert ours.json.keys() >= theirs.json.keys()
    assert ours.json["abstractions"][0].keys() >= theirs.json["abstractions"][0].keys()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_arity": 3, "threads": 2, "batch": 3, "dynamic_batch": True},
        {"tasks": [f"t{index // 2}" for index in range(12)]},
        {"weights": [1, 2, 3] * 4},
        {"allow_single_task": True, "no_curried_bodies": True, "no_curried_metavars": True},
        {"no_other_util": True},
        {"structure_penalty": "1.5", "no_mismatch_check": True},
        {
            "cost_app": 2,
            "cost_lam": 5,
            "cost_var": 30,
            "cost_ivar": 7,
            "cost_prim_default": 40,
            "cost_prim": '{"f":9}',
        },
        {"abstraction_prefix": "g_", "previous_abstractions": 3, "rewritten_intermediates": True},
    ],
    ids=lambda options: "-".join(options),
)
def test_compress(seed, options):
    ours, theirs = (module.compress(corpus(seed), 3, **options) for module in (hemstitch, stitch_core))
    assert_has_keys(ours, theirs)
    assert ours.json["original_cost"] == theirs.json["original_cost"]
    assert ours.json["original"] == theirs.json["original"]
    first, other = (result.json["abstractions"][0] for result in (ours, theirs))
    assert (first["name"], first["utility"]) == (other["name"], other["utility"])
    assert (first["rewritten"] is None) == (other["rewritten"] is None)
    assert inlined(ours) == inlined(theirs)


@pytest.mark.parametrize("seed", range(5))
def test_rewrite_with_stitchs_library(seed):
    library = stitch_core.compress(corpus(seed), 3).abstractions
    ours, theirs = (module.rewrite(corpus(seed + 10), library) for module in (hemstitch, stitch_core))
    assert_has_keys(ours, theirs)
    assert ours.json["final_cost"] <= theirs.json["final_cost"] < theirs.json["original_cost"]
    ours.abstractions = theirs.abstractions = library
    assert inlined(ours) == inlined(theirs)


def test_lilos_call():
    ours = hemstitch.compress(**hemstitch.from_dreamcoder(REQUEST), **LILO)
    # `utility_by_rewrite` crashes stitch_core 0.1.29 on any input. `eta_long` takes either flag.
    safe = LILO | {"utility_by_rewrite": False, "no_mismatch_check": True}
    theirs = stitch_core.compress(**stitch_core.from_dreamcoder(REQUEST), **safe)
    assert_has_keys(ours, theirs)
    assert inlined(ours) == inlined(theirs)
    assert ours.json["rewritten_dreamcoder"] == hemstitch.stitch_to_dreamcoder(
        ours.rewritten, hemstitch.name_mapping_stitch(ours.json)
    )
    assert ours.json["final_cost"] < ours.json["original_cost"]
    ours.verify()


def test_helpers():
    inner = "#(lambda (f $0 a))"
    outer = f"#(lambda (lambda ({inner} (lambda ($2 $0 $1)))))"
    file = {
        "DSL": {"productions": [{"expression": text} for text in (outer, "f", inner)]},
        "frontiers": [{"programs": [{"program": f"(lambda ({outer} ({inner} $0)))"}]}],
    }
    mapping = hemstitch.name_mapping_dreamcoder(file)
    for name, arguments in [
        ("from_dreamcoder", [file]),
        ("stitch_to_dreamcoder", [["(lam (dreamcoder_abstraction_0 dreamcoder_abstraction_01))"], mapping]),
        ("replace_prim", ["(fn_1 fn_10 fn_1 fn_1)", "fn_1", "x"]),
        ("parse", [f"(g {inner} b)"]),
        ("show_sexpr", [["g", ["#", "f", "a"]]]),
        ("strip_lambdas", [["lam", ["lambda", ["f", "$0"]]]]),
        ("dc_to_stitch_vars", [["$0", ["lam", ["$0", "$2"]]], 0, 2]),
        ("sexpr_replace", [["f", ["g", "f"]], "f", "h"]),
        ("build_arg", ["max_arity", 3]),
    ]:
        assert getattr(hemstitch, name)(*arguments) == getattr(stitch_core, name)(*arguments), name
    assert repr(hemstitch.Abstraction("g", "(f #0 #1)", 2)) == repr(
        stitch_core.Abstraction("g", "(f #0 #1)", 2)
    )
    converted = hemstitch.Abstraction.from_dreamcoder("g", outer, mapping)
    assert (converted.body, converted.arity) == ("(dreamcoder_abstraction_0 (lam (#0 $0 #1)))", 2)


@pytest.mark.parametrize("module", [hemstitch, stitch_core])
def test_exception_types(module):
    with pytest.raises(module.StitchException):
        module.compress(["(f a"], 1)
    with pytest.raises(module.StitchException, match="nonsense"):
        module.compress(["(f a)"], 1, nonsense=1)
    with pytest.raises(TypeError):
        module.compress([1], 1)
    with pytest.raises(module.ParseError):
        module.parse("(f a")
    with pytest.raises(module.InvalidAbstractionException):
        module.dc_to_stitch_vars("$3", 0, 1)


def test_tagged_corpora_cost_and_gain_what_they_do_in_stitch():
    rng = random.Random(0)

    def term(leaves, tags):
        if rng.random() < 0.25:
            tag = rng.choice(["", "_0", "_1"])
            return f"(lam{tag} {term(leaves, [tag, *tags])})"
        if leaves == 1:
            index = rng.randrange(len(tags) + 1)
            return f"${index}{tags[index]}" if index < len(tags) else rng.choice("ab")
        left = rng.randrange(1, leaves)
        return f"({rng.choice('fg')} {term(left, tags)} {term(leaves - left, tags)})"

    compared = 0
    for _ in range(60):
        programs = [f"(h (lam_1 {term(4, ['_1'])}))" for _ in range(10)]
        ours = hemstitch.compress(programs, iterations=1, max_arity=2)
        ours.verify()
        try:
            theirs = stitch_core.compress(programs, iterations=1, max_arity=2).json
        except stitch_core.StitchException:
            continue
        assert (ours.json["original"], ours.json["original_cost"]) == (
            theirs["original"],
            theirs["original_cost"],
        )
        assert ours.json["abstractions"][0]["utility"] >= theirs["abstractions"][0]["utility"]
        compared += ours.json["abstractions"][0]["utility"] == theirs["abstractions"][0]["utility"]
    assert compared >= 30


def test_an_invention_with_tags_becomes_an_abstraction():
    abstraction = hemstitch.Abstraction.from_dreamcoder("f", "#(lambda (g (lam_1 (h $0_1 $1))))", [])
    assert (abstraction.arity, abstraction.body) == (1, "(g (lam_1 (h $0_1 #0)))")


def test_each_option_that_cannot_change_the_best_utility_is_accepted():
    switches = (
        "quiet no_stats rewrite_check shuffle dreamcoder_comparison inv_arg_cap no_opt no_opt_arity_zero"
    )
    switches += " no_opt_force_multiuse no_opt_single_use no_opt_upper_bound no_opt_useless_abstract"
    switches += " verbose_best verbose_worklist verbose_rewrite follow_prune"
    values = {
        "hole_choice": "max-cost",
        "inv_candidates": 2,
        "print_stats": 9,
        "follow": "f",
        "follow_types": "M",
    }
    programs = ["(f a b c)", "(f a b d)", "(f a b e)"]
    plain = hemstitch.compress(programs, 1)
    for name, value in (dict.fromkeys(switches.split(), True) | values).items():
        assert hemstitch.compress(programs, 1, **{name: value}).rewritten == plain.rewritten, name
        assert hemstitch.rewrite(programs, plain.abstractions, **{name: value}).rewritten == plain.rewritten


def test_each_option_at_stitchs_default_and_numbers_as_strings():
    def leaves(options):
        for name, value in options.items():
            yield from leaves(value) if isinstance(value, dict) else [(name, value)]

    theirs = stitch_core.compress(corpus(0), 1).json
    defaults = dict(leaves(theirs["args"])) | {"fused_lambda_tags": ""}
    del defaults["tags"]
    as_text = {name: str(value) if type(value) in (int, float) else value for name, value in defaults.items()}
    for options in (defaults, as_text):
        ours = hemstitch.compress(corpus(0), **options)
        assert ours.json["final_cost"] == theirs["final_cost"]
        assert hemstitch.rewrite(corpus(0), ours.abstractions, **options).rewritten == ours.rewritten


def test_what_would_change_the_result_works_or_raises(capsys):
    ours, theirs = (module.compress(corpus(1), 1, truncate=5).json for module in (hemstitch, stitch_core))
    assert (ours["original"], ours["final_cost"]) == (theirs["original"], theirs["final_cost"])
    shown = hemstitch.compress(corpus(1), 1, show_rewritten=True)
    assert capsys.readouterr().out.splitlines()[-12:] == shown.rewritten
    for options in (
        {"shuffle": True, "truncate": 5},
        {"follow": "f", "follow_prune": True},
        {"cost_app": "x"},
    ):
        with pytest.raises(hemstitch.StitchException, match=list(options)[-1]):
            hemstitch.compress(corpus(1), 1, **options)


def test_rewrite_lists_only_what_it_used():
    bodies = {"fn_0": "(q r s)", "fn_1": "(f a b)", "fn_2": "(u v w)", "fn_3": "(g fn_2 c)"}
    library = [stitch_core.Abstraction(name, body, 0, None, []) for name, body in bodies.items()]
    ours, theirs = (
        module.rewrite(["(f a b z)", "(g fn_2 c)"], library) for module in (hemstitch, stitch_core)
    )
    for key in ("name", "utility", "num_uses"):
        assert [own[key] for own in ours.json["abstractions"]] == [
            own[key] for own in theirs.json["abstractions"]
        ]
    assert ours.json["num_abstractions"] == 2
    ours.verify()


def test_stitchs_class_loads_a_result_file():
    loaded = stitch_core.CompressionResult(hemstitch.learn(corpus(0), iterations=2).json)
    assert [entry.variable_types for entry in loaded.abstractions] == [
        ["M"] * entry.arity for entry in loaded.abstractions
    ]
    assert hemstitch.rewrite(corpus(0), loaded.abstractions).json["num_abstractions"] == 2


def from_the_left(body):
    """A body with its parameters renumbered, so that two orders of one abstraction are the same text."""
    numbers = {}
    return re.sub(r"#\d+", lambda found: f"#{numbers.setdefault(found[0], len(numbers))}", body)


def best_bodies(programs, arity):
    """The bodies that save most, among the 200 best that an objective is shown."""
    totals = {}

    def total(candidate):
        cost = candidate.corpus_cost + candidate.library_cost
        if candidate.abstractions:
            totals[from_the_left(candidate.abstractions[0].body)] = cost
        return -cost

    hemstitch.compress(programs, 1, arity, objective=total)
    return [body for body, cost in totals.items() if cost == min(totals.values())]


def test_bodies_and_calls_are_stitchs_wherever_the_best_has_no_tie():
    compared, arities = 0, set()
    for seed in range(40):
        programs, arity = corpus(seed), 2 + seed % 3
        # Each step starts from the last one's programs, so later abstractions are compared too.
        for step in range(3):
            options = {"iterations": 1, "max_arity": arity, "previous_abstractions": step}
            ours, theirs = (module.compress(programs, **options) for module in (hemstitch, stitch_core))
            if not theirs.abstractions or len(best_bodies(programs, arity)) != 1:
                break
            assert repr(ours.abstractions) == repr(theirs.abstractions), seed
            assert ours.rewritten == theirs.rewritten, seed
            programs, compared = ours.rewritten, compared + 1
            arities.add(ours.abstractions[0].arity)
    assert compared >= 60
    assert arities >= {1, 2, 3}


@pytest.mark.parametrize("seed", range(5))
def test_stitchs_rewrite_takes_our_library(seed):
    ours = hemstitch.compress(corpus(seed), 4, 3)
    ours_again = stitch_core.rewrite(corpus(seed), ours.abstractions)
    ours_again.abstractions = ours.abstractions
    assert inlined(ours_again) == inlined(ours)


def test_only_compress_numbers_parameters_from_the_right():
    programs = [f"(mix (heat a{index % 2}) (cool b{index}) stir)" for index in range(6)]
    assert hemstitch.compress(programs, 1).abstractions[0].body == "(mix (heat #1) (cool #0) stir)"
    assert hemstitch.learn(programs, iterations=1).abstractions[0].body == "(mix (heat #0) (cool #1) stir)"
