"""Formulas: the exported module is run beside the originals, and SymPy expressions go in and come out."""

import math
import pickle
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import hemstitch
import pytest
import sympy

EXAMPLES = Path(__file__).parents[2] / "examples"


def exported(result, folder):
    result.verify()
    result.export(folder / "module.py")
    module = {}
    exec((folder / "module.py").read_text(encoding="utf-8"), module)
    return module


def formula(rng, depth):
    """A random formula whose numbers stay exact as long as its variables are fractions."""
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["a", "b", "c", "d", "-a", "2*b", "c*1", "(d + 0)", "a**2", "b**-1"])
    operators = rng.choice(["+", "+", "*", "+-", "*/"])
    parts = [formula(rng, depth - 1) for _ in range(rng.randint(2, 1 + 4 * depth))]
    return "(" + "".join(part + rng.choice(operators) for part in parts[:-1]) + parts[-1] + ")"


@pytest.mark.parametrize("seed", range(6))
def test_the_export_has_the_values_of_the_originals_at_random_rationals(seed, tmp_path):
    rng = random.Random(seed)
    formulas = [formula(rng, 2) for _ in range(15)]
    result = hemstitch.learn(formulas, language="infix", rules="arithmetic", iterations=4, effort=0.2)
    assert result.abstractions
    functions, compared = exported(result, tmp_path)["FORMULAS"], 0
    for text, function, entry in zip(formulas, functions, result.json["infix"]["formulas"], strict=True):
        point = {name: Fraction(rng.randint(1, 10**6), rng.randint(1, 10**6)) for name in entry["variables"]}
        try:
            expected = eval(text, {}, point)
        except ZeroDivisionError:
            continue
        assert function(**point) == expected, text
        compared += 1
    assert compared > 7


def test_names_that_python_would_refuse_or_confuse(tmp_path):
    formulas = [
        "gamma = gamma(x) + gamma*lambda",
        "gamma = ln(007) + arcsin(sin) + sin(0)",
        "class = µ - μ^2",
        "square(t) = t*t",
        "math = square(x) + max(max, 1)",
    ]
    module = exported(hemstitch.learn(formulas, language="infix"), tmp_path)
    first, second, third, _, last = module["FORMULAS"]
    assert (first(4, 2, 3), second(1), third(1, 3), last(3, 5)) == (12, math.log(7) + math.pi / 2, -8, 14)


def test_a_file_of_formulas_in_and_out(tmp_path):
    path = tmp_path / "out.py"
    result = hemstitch.learn(EXAMPLES / "formulas.txt", language="infix", rules="arithmetic", export=path)
    assert result.formulas[0].startswith("kinetic = fn_")
    assert "def kinetic(m, v):" in path.read_text()
    m, v = sympy.symbols("m v")
    assert inlined(result)[0] == m * v**2 / 2


def inlined(result):
    """The expressions of `result` with the calls written out."""
    expressions = result.expressions
    for function, meaning in reversed(result.functions.items()):
        expressions = [expression.replace(function, meaning) for expression in expressions]
    return expressions


def test_sympy_expressions_come_back_with_their_own_symbols():
    x, y, odd = sympy.symbols(r"x y \alpha_{1}")
    positive, f, k = sympy.Symbol("x", positive=True), sympy.Function("lambda"), sympy.Symbol("k")
    extras = [
        x / 2 - sympy.Rational(1, 3) * y,
        0.1 * odd - 2.5,
        f(x, positive) * sympy.E + sympy.I * sympy.pi,
        sympy.Sum(k * x, (k, 1, y)),
        sympy.Piecewise((x, x > 0), (y, True)),
        sympy.Max(x, y, 2) ** -sympy.Rational(3, 2),
        sympy.Abs(x) / sympy.sqrt(y) - sympy.Symbol("pi"),
        (-x) ** y * sympy.Float("0.1", 50),
    ]
    expressions = [sympy.sin(own) * sympy.exp(-(positive**2) / 2) + own for own in extras]
    expressions += [sympy.Eq(y, expressions[0]), expressions[1] <= x, sympy.Integer(3)]
    result = pickle.loads(
        pickle.dumps(hemstitch.learn(expressions[:2] + expressions[3:], rules="arithmetic"))
    )
    assert all(isinstance(own, sympy.Basic) for own in result.expressions)
    result = hemstitch.learn(iter(expressions), rules="arithmetic")
    result.verify()
    assert all(own.has(*result.functions) for own in result.expressions[:3])
    for before, after in zip(expressions, inlined(result), strict=True):
        assert before == after or sympy.simplify(before - after) == 0


def test_compare_and_rewrite_take_sympy_too():
    x, y, z = sympy.symbols("x y z")
    corpus = [sympy.sqrt(1 - a**2 / b**2) for a, b in ((x, y), (y + 1, z), (z, 2 * x))]
    result = hemstitch.compare(corpus, rules="arithmetic").runs["augmented"]
    assert inlined(result) == corpus
    again = hemstitch.rewrite([sympy.cos(corpus[0])], result.abstractions, rules="arithmetic")
    assert again.expressions[0].has(sympy.Function("fn_0"))
    assert inlined(again) == [sympy.cos(corpus[0])]


def test_operands_that_do_not_commute_keep_their_order():
    a, b = sympy.symbols("a b", commutative=False)
    corpus = [a * b - b * a, b * a * b]
    assert inlined(hemstitch.learn(corpus, rules="arithmetic")) == corpus


def test_bad_input_is_refused():
    with pytest.raises(hemstitch.StitchException, match="formula 1:1:2: an operator is missing"):
        hemstitch.learn(["x", "2x"], language="infix")
    with pytest.raises(TypeError, match="program 1"):
        hemstitch.learn([sympy.Symbol("x"), "y"])
    with pytest.raises(hemstitch.StitchException, match="only formulas"):
        _ = hemstitch.learn(["(f a)"]).expressions


def test_sympy_stays_optional():
    script = (
        "import sys, hemstitch; hemstitch.learn(['x*y'], language='infix'); assert 'sympy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
