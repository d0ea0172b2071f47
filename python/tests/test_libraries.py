"""A library in a loop: trees in and out, continuing, editing, filters, running, and priors."""

import json
import math
import operator
import pickle
import subprocess
import sys
from pathlib import Path

import hemstitch
import pytest
from hemstitch import Abstraction, StitchException

EXAMPLES = Path(__file__).parents[2] / "examples"
TREES = [("+", ("*", n, n), ("f", 1.5)) for n in (2, 3, ("g", "x"))]


def fix1(argument):
    return lambda step: step(lambda inner: fix1(inner)(step))(argument)


LISTS = {
    "fix1": fix1,
    "empty": (),
    "empty?": lambda items: not items,
    "car": lambda items: items[0],
    "cdr": lambda items: items[1:],
    "cons": lambda item: lambda items: (item, *items),
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
}


def as_lists(tree):
    return [as_lists(part) for part in tree] if isinstance(tree, tuple) else tree


@pytest.mark.parametrize("convert", [lambda tree: tree, as_lists])
def test_trees_come_out_as_they_went_in(convert):
    trees = [convert(tree) for tree in TREES]
    result = pickle.loads(pickle.dumps(hemstitch.learn(iter(trees))))
    assert result.original[0] == "(+ (* 2 2) (f 1.5))"
    assert result.trees == [convert(("fn_0", tree[1][1])) for tree in TREES]
    assert result.abstractions[0].tree == convert(("+", ("*", "#0", "#0"), ("f", 1.5)))
    assert [result.inline(tree) for tree in result.trees] == trees
    assert hemstitch.rewrite(trees, result.abstractions).trees == result.trees
    assert (
        hemstitch.compare(trees).runs["syntactic"].trees == hemstitch.compress(trees, 1).trees == result.trees
    )


def test_a_deep_tree_and_a_string_with_brackets_survive():
    deep = "x"
    for _ in range(5000):
        deep = ("s", deep)
    assert hemstitch.learn([deep], iterations=0).rewritten == ["(s " * 5000 + "x" + ")" * 5000]
    said = ("say", '"a ( b )"', ("#", "lambda", "$0"))
    assert hemstitch.learn([said], iterations=0).trees == [said]


@pytest.mark.parametrize(
    ("tree", "error", "message"),
    [
        (("f", "a b"), StitchException, "program 1 has the leaf 'a b'"),
        (("f", "a)"), StitchException, "not one symbol"),
        (("f", None), TypeError, "program 1 has a leaf of type NoneType"),
        (("f", ("lam",)), StitchException, "program 1"),
    ],
)
def test_a_malformed_tree_is_refused_with_its_place(tree, error, message):
    with pytest.raises(error, match=message):
        hemstitch.learn([("f", "a"), tree])


def test_a_library_continues_from_a_result_its_file_or_its_abstractions(tmp_path):
    first = hemstitch.learn(TREES, cost_prim=7).edit(rename={"fn_0": "bump"})
    (tmp_path / "first.json").write_text(json.dumps(first.json))
    more = [("h", ("bump", 2), "p", "q", n) for n in "ab"] + [("h", TREES[0], "p", "q", "c")]
    for library in (first, first.json, first.abstractions, tmp_path / "first.json"):
        second = hemstitch.learn(more, library=library)
        assert [own.name for own in second.abstractions] == ["bump", "fn_1"]
        assert second.abstractions[1].inlined == "(h (+ (* 2 2) (f 1.5)) p q)"
        assert second.json["options"]["costs"]["prim"] == 7
        assert second.verify().startswith("ok")
    assert "= h (+ (* 2 2) (f 1.5)) p q" in second.summary(show_inlined=True)
    assert [own.name for own in second.edit(drop="fn_1", prune=True).abstractions] == ["bump"]
    with pytest.raises(StitchException, match="is no symbol"):
        second.edit(rename={"bump": "two words"})
    with pytest.raises(StitchException, match="calls itself"):
        hemstitch.learn(more, library=[Abstraction("bump", "(f (bump #0))", 1)])


@pytest.mark.parametrize("options", [{}, {"beam": 4}, {"objective": "bayes"}, {"rules": "arithmetic"}])
def test_a_filter_rejects_candidates_and_the_next_best_is_taken(options):
    programs = [f"(w (+ (p q r s) (t u {n})))" for n in "abcd"]
    assert "w" in hemstitch.learn(programs, **options).abstractions[0].body
    result = hemstitch.learn(programs, filter=lambda own: "w" not in own.inlined, threads=2, **options)
    assert sorted(result.abstractions[0].inlined.replace("(", " ").replace(")", " ").split())[-3:] == list(
        "stu"
    )
    assert all("w" not in own.inlined for own in result.abstractions)
    assert hemstitch.learn(programs, filter=lambda _: False, **options).abstractions == []


def test_a_filter_gets_the_bodies_that_another_is_as_good_as():
    programs = [f"(f a b (g {n}) (g {n}))" for n in "wxyz"]
    for body in ("(f a b #0 #1)", "(f a b #0 #0)", "(f a b #0)"):
        result = hemstitch.learn(programs, iterations=1, filter=lambda own, body=body: own.body == body)
        assert len(result.abstractions) == 1, body


@pytest.mark.parametrize("objective", ["size", "bayes"])
def test_a_filter_sees_types_and_its_exception_ends_the_run(objective):
    programs = [f"(+ (* {n} {n}) (+ 1 (+ 1 1)))" for n in ("0", "1", "(+ 0 1)") * 4]
    result = hemstitch.learn(
        programs, iterations=1, objective=objective, types="list", filter=lambda own: own.type == "int"
    )
    assert [own.type for own in result.abstractions] == ["int"]
    assert "(+ 1 (+ 1 1))" in result.abstractions[0].body
    with pytest.raises(ZeroDivisionError):
        hemstitch.learn(programs, filter=lambda _: 1 / 0)


def test_rewritten_programs_and_abstractions_run():
    result = hemstitch.learn(EXAMPLES / "lists.txt")
    fold = result.abstractions[0]
    assert result.run(fold, LISTS, (1, 2, 3), 10, operator.add) == 16
    primitives = LISTS | {"gt?": operator.gt, "eq?": operator.eq, "mod": operator.mod, "max": max}
    ran = 0
    for before, after in zip(result.original, result.trees, strict=True):
        values = [
            result.run(program, primitives, (3, 0, 4)) for program in (before, after, result.inline(after))
        ]
        if not callable(values[0]):
            assert values[0] == values[1] == values[2]
            ran += 1
    assert ran >= 8


def test_inlining_leaves_no_call_and_makes_no_redex():
    library = [Abstraction("each", "(lam (map #0 $0))", 1), Abstraction("plus", "(+ #1 #0)", 2)]
    result = hemstitch.learn([], library=library)
    assert result.inline("(each (plus 1) xs)") == "(map (lam (+ $0 1)) xs)"
    assert result.inline("((lam $0) (plus 1 2))") == "((lam $0) (+ 2 1))"


def test_run_leaves_a_guarded_argument_alone_and_takes_primitives_in_either_style():
    result = hemstitch.learn([], library=[Abstraction("safe", "(if (empty? #0) 0 #1)", 2)])
    assert result.run("(lambda (xs) (safe xs (car xs)))", LISTS, ()) == 0
    assert result.run(("safe", "empty", 1), LISTS | {"if": lambda c: lambda a: lambda b: b if c else a}) == 1
    for add in (operator.add, lambda a: lambda b: a + b, lambda *all: sum(all)):
        assert result.run("(+ $0 (+ 2 $1))", {"+": add}, 10, 0.5) == 12.5
    assert result.run('(twice (+ "ab") "c")', {"twice": lambda f, x: f(f(x)), "+": operator.add}) == "ababc"
    with pytest.raises(StitchException, match="`nope` is not among the primitives"):
        result.run("(nope 1)", {})
    with pytest.raises(StitchException, match="2 free variables"):
        result.run("$1", {}, 1)


def test_the_priors_of_all_programs_sum_to_one():
    types = "z : nat\ns : nat -> nat\nyes : bool"
    result = hemstitch.learn(
        ["(s (s (s (s z))))"] * 4 + ["z"] * 9, objective="bayes", types=types, iterations=0
    )
    assert result.production_weights.keys() == {"$", "z", "s", "yes"}
    priors = [result.log_prior("(s " * count + "z" + ")" * count) for count in range(80)]
    assert sum(map(math.exp, priors)) == pytest.approx(1)
    # With a variable in scope, that takes a share too.
    assert (
        result.log_prior(("lam", "z"), "nat -> nat")
        < result.log_prior(("lam", "z"), "bool -> nat")
        == priors[0]
    )
    with pytest.raises(StitchException, match="ill-typed"):
        result.log_prior("(s yes)")
    with pytest.raises(StitchException, match="no `production_weights`"):
        hemstitch.learn(TREES).log_prior("x")


@pytest.mark.parametrize("types", [None, "origami"])
def test_the_priors_of_the_programs_add_up_to_the_score(types):
    programs = [
        f"(lam (cons (+ 1 (+ (car $0) {n})) (cdr (cdr $0))))" for n in ("0", "1", "(car $0)", "(+ 1 1)")
    ]
    result = hemstitch.learn(
        programs, objective="bayes", types=types, aic=0, structure_penalty=0, iterations=1
    )
    assert "fn_0" in result.production_weights
    assert sum(map(result.log_prior, result.rewritten)) == pytest.approx(result.json["final_score"])


def held_out_solved(*arguments):
    """How many held-out tasks each round of the wake-sleep example solves."""
    command = [sys.executable, EXAMPLES / "wake_sleep.py", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return [int(line.split(" tasks, ")[1].split()[0]) for line in lines if line.startswith("round ")]


def test_the_wake_sleep_example_solves_more_from_round_to_round():
    counts = held_out_solved("--rounds", "2")
    assert counts[0] < counts[1] < counts[2], counts


def test_the_wake_sleep_example_reads_a_file_of_tasks(tmp_path):
    examples = [{"i": [3, 1, 4], "o": 8}, {"i": [], "o": 0}]
    task = {"name": "sum", "type": {"input": "list-of-int", "output": "int"}, "examples": examples}
    (tmp_path / "tasks.json").write_text(json.dumps([task] * 3))
    assert held_out_solved(tmp_path / "tasks.json", "--rounds", "1") == [1, 1]
