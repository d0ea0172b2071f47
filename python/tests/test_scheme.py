"""Exported Scheme does what the original did. Guile runs both."""

import itertools
import os
import shutil
import subprocess
from pathlib import Path

import hemstitch
import pytest
from generated_scheme import program

ROOT = Path(__file__).resolve().parents[2]
SHOP = ROOT / "examples" / "shop.scm"
EXERCISES = ROOT / "tests" / "inputs" / "scheme" / "exercises.scm"
SEEDS = range(*map(int, os.environ.get("SCHEME_SEEDS", "0,24").split(",")))

needs_guile = pytest.mark.skipif(not shutil.which("guile-3.0"), reason="guile-3.0 is not installed")


def printed(source):
    command = ["guile-3.0", "--no-auto-compile", "/dev/stdin"]
    done = subprocess.run(command, input=source, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@needs_guile
@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_program_prints_what_it_did(seed):
    source = program(seed)
    options = [{}, {"beam": 2}, {"syntactic": True, "max_arity": 3}, {"allow_single_task": True}][seed % 4]
    result = hemstitch.learn([source], language="scheme", **{"iterations": 12, "max_arity": 5} | options)
    result.verify()
    # The last check of a run must not be what keeps it right.
    assert result.json["warnings"] == []
    assert sum("rewritten" in own for own in result.json["scheme"]["procedures"]) >= 10
    [export] = result.sources.values()
    assert printed(export) == printed(source)


@needs_guile
@pytest.mark.parametrize("path", [SHOP, EXERCISES])
def test_an_export_prints_what_its_original_does(path, tmp_path):
    hemstitch.learn(path, export=tmp_path)
    original, export = path.read_text(), (tmp_path / path.name).read_text()
    assert export != original
    assert printed(export) == printed(original) != []


# For each function: its arguments, in each accepted convention, and the right answer.
COMBINATORS = {
    "right fold": ([["(list 1 2 3)", "'z", "list"]], "(1 (2 (3 z)))"),
    "left fold": (
        [["(list 1 2 3)", "'z", step] for step in ("list", "(lambda (x acc) (list acc x))")],
        "(((z 1) 2) 3)",
    ),
    "tree fold": ([["(node (node leaf 1 leaf) 2 leaf)", "'z", "list"]], "(2 (1 z z) z)"),
    "map": ([["(list 1 2 3)", "-"]], "(-1 -2 -3)"),
    "filter": ([["(list 1 2 3 5)", test] for test in ("odd?", "even?")], "(1 3 5)"),
}


@needs_guile
@pytest.mark.parametrize("function", COMBINATORS)
def test_the_exercises_give(function):
    result, (conventions, answer) = hemstitch.learn(EXERCISES), COMBINATORS[function]
    calls = [
        f"(write (false-if-exception ({entry.name} {' '.join(order)}))) (newline)"
        for entry in result.abstractions
        for arguments in conventions
        for order in itertools.permutations(arguments)
    ]
    [export] = result.sources.values()
    assert answer in printed("\n".join([export, *calls]))[-len(calls) :]


def test_scheme_goes_in_as_paths_or_as_text(tmp_path):
    expected = hemstitch.learn(SHOP).sources[str(SHOP)]
    assert "(define (fn_0 " in expected
    for programs in (str(SHOP), [SHOP], [str(SHOP)], [SHOP.read_text()]):
        assert list(hemstitch.learn(programs, language="scheme").sources.values()) == [expected]
    hemstitch.compare(SHOP, export=tmp_path / "compared")
    hemstitch.learn(SHOP).export(tmp_path / "later")
    assert [(tmp_path / own / "shop.scm").read_text() for own in ("compared", "later")] == [expected] * 2


def test_a_library_rewrites_other_scheme(tmp_path):
    other = tmp_path / "other.scm"
    other.write_text("(define (product l) (if (null? l) 1 (* (car l) (product (cdr l)))))\n")
    result = hemstitch.rewrite([other], hemstitch.learn(SHOP).abstractions)
    assert result.sources[str(other)].endswith("(define (product l) (fn_0 l 1 *))\n")
    result.verify()


def test_an_export_is_refused_where_it_has_no_place(tmp_path):
    copy = Path(shutil.copy(SHOP, tmp_path))
    with pytest.raises(hemstitch.StitchException, match="would overwrite an input"):
        hemstitch.learn(copy, export=tmp_path)
    assert copy.read_text() == SHOP.read_text()
    with pytest.raises(hemstitch.StitchException, match="read as terms"):
        hemstitch.learn(["(f a)"], export=tmp_path)


def test_strict_keeps_an_argument_behind_a_lazy_symbol():
    programs = [f"(f a b (and (p x) ({name} y)) c d)" for name in ("car", "cdr", "cadr")]
    guarded = hemstitch.learn([own.replace(" y)", f" y{n})") for n, own in enumerate(programs)], max_arity=1)
    assert "and" in guarded.abstractions[0].body
    strict = hemstitch.learn(guarded.original, max_arity=1, strict=True, lazy=["if", "and"])
    assert all("(and " in own for own in strict.rewritten)
