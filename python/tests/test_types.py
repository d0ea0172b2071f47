"""The types of keywords and results: what a type checker accepts, and that they are true."""

import subprocess
import sys

import hemstitch
from hemstitch import _options

PROGRAMS = ["(f a b x)", "(f a b y)", "(g (f a b z))"]
SCRIPT = """\
import hemstitch

result = hemstitch.learn(["(f a)"], iterations=2, rules=["arithmetic"], objective="bayes", seed=1)
saved: int = result.original_cost - result.final_cost + result.steps[0].utility
held_out: int = hemstitch.compare(["(f a)"], holdout=0.5, beam=2).held_out_costs["syntactic"]
start: int = hemstitch.suggest(["(f a)"], leaf_fee=1)["abstractions"][0]["sites"][0]["leaves"]["start"]
hemstitch.learn(["(f a)"], iteration=2)  # wrong
hemstitch.compare(["(f a)"], beam="wide")  # wrong
hemstitch.suggest(["(f a)"])["abstractions"][0]["bodies"]  # wrong
cost: str = result.final_cost  # wrong
"""


def test_a_type_checker_finds_wrong_keywords_and_results_and_nothing_else(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--strict", "script.py"]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()
    faulty = {int(line.split(":")[1]) for line in lines if ": error:" in line}
    wrong = {number for number, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    assert faulty == wrong, lines


def test_the_typed_keywords_are_the_options_that_learn_takes():
    typed = hemstitch.LearnOptions.__annotations__.keys()
    only_for_stitch_calls = {"more_beta_steps", "calls_library", "stitch_parameter_order"}
    assert {*_options.PLAIN, *_options.NUMBERS, *_options.AUTOMATON} - typed == only_for_stitch_calls
    assert hemstitch.learn(PROGRAMS, **dict.fromkeys(typed)).json == hemstitch.learn(PROGRAMS).json


def test_the_typed_figures_are_those_of_the_result_file():
    result = hemstitch.learn(PROGRAMS)
    assert (result.original, result.ending) == (PROGRAMS, "complete")
    assert (result.original_cost, result.final_cost, result.library_cost) == (1310, 704, 302)
    assert result.ratio == 1310 / 1006
    assert result.steps == [hemstitch.Step("fn_0", 304, 3, 704, "complete")]

    comparison = hemstitch.compare(PROGRAMS, holdout=0.3)
    assert comparison.held_out_costs.keys() == comparison.revealed.keys() == {"syntactic", "augmented"}
    assert comparison.held_out_costs["syntactic"] in (201, 302)
    assert hemstitch.compare(PROGRAMS).held_out_costs == {}

    found = hemstitch.suggest(PROGRAMS)
    assert found.keys() == hemstitch.Suggestions.__annotations__.keys()
    assert found["abstractions"][0].keys() == hemstitch.Suggestion.__annotations__.keys()


def test_a_seed_is_recorded():
    assert hemstitch.learn(PROGRAMS, seed=7).json["options"]["seed"] == 7
    assert hemstitch.compare(PROGRAMS, seed=7).runs["augmented"].json["options"]["seed"] == 7


def test_a_sample_is_searched_and_all_programs_are_rewritten():
    programs = [f"(p{index} (mix flour water q{index}))" for index in range(200)]
    result = hemstitch.learn(programs, sample=20)
    assert result.json["sampled_programs"] == 20
    assert result.rewritten == hemstitch.learn(programs, sample=0).rewritten
