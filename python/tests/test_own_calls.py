"""`learn`, `compare`, and what Python users rely on."""

import json
import os
import pickle
import random
import re
import signal
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import hemstitch
import pytest

ROOT = Path(__file__).parents[2]
PHYSICS, LISTS = ROOT / "examples" / "physics.txt", ROOT / "examples" / "lists.txt"


def test_rules_by_name_file_and_text(tmp_path):
    rules = "swap: (* ?a ?b) => (* ?b ?a)"
    (tmp_path / "my.rules").write_text(rules)
    plain = hemstitch.learn(PHYSICS).json["final_cost"]
    results = [
        hemstitch.learn(PHYSICS, rules=given) for given in ("arithmetic", rules, [tmp_path / "my.rules"])
    ]
    assert results[1].json == results[2].json
    for result in results:
        result.verify()
        assert result.json["final_cost"] < plain


def test_effort_scales_the_search():
    steps = [
        hemstitch.learn(PHYSICS, rules="?x <=> (* 1 ?x)", iterations=1, effort=effort).json["abstractions"][
            0
        ]["steps"]
        for effort in (0.1, 2)
    ]
    assert steps[0] < steps[1]


def test_min_saving_and_min_body():
    counts = [
        len(hemstitch.learn(LISTS, **floor).abstractions)
        for floor in ({}, {"min_saving": 200}, {"min_body": 99})
    ]
    assert counts == [4, 3, 0]


def test_compress_is_syntactic_unless_asked():
    programs = hemstitch.learn(LISTS).json["original"]
    plain, inverted = (hemstitch.compress(programs, 1, 3, **more) for more in ({}, {"beta_steps": 2}))
    assert inverted.json["final_cost"] < plain.json["final_cost"]
    assert hemstitch.compress(programs, 1, 3).json["options"]["beta_steps"] == 0


def test_bayes_on_a_dreamcoder_file():
    result = hemstitch.learn(ROOT / "examples" / "request.json", objective="bayes", types="origami", top_k=1)
    assert result.json["objective_settings"]["top_k"] == 1
    assert result.json["abstractions"][0]["score_gain"] > 0


def test_a_callable_objective_changes_the_library_and_may_raise():
    def few_parameters(candidate):
        fee = 10_000 * sum(entry.arity for entry in candidate.abstractions)
        return -(candidate.corpus_cost + candidate.library_cost + fee)

    programs = [f"(f {name} (g a b))" for name in "xyz"]
    assert hemstitch.learn(programs).abstractions[0].body == "(f #0 (g a b))"
    assert hemstitch.learn(programs, objective=few_parameters, threads=2).abstractions[0].body == "(g a b)"
    with pytest.raises(ZeroDivisionError):
        hemstitch.learn(LISTS, objective=lambda candidate: 1 / (1 - len(candidate.abstractions)))


def test_results_pickle_and_show():
    comparison = hemstitch.compare(PHYSICS, rules="arithmetic", holdout=0.3)
    for result in (comparison, comparison.runs["augmented"], hemstitch.rewrite(["(f a)"], [])):
        copy = pickle.loads(pickle.dumps(result))
        assert (copy.json, str(copy), copy.dot()) == (result.json, str(result), result.dot())
        assert copy._repr_html_().startswith('<iframe srcdoc="&lt;!doctype html')
    assert pickle.loads(pickle.dumps(hemstitch.StitchException("cause"))).args == ("cause",)


@pytest.mark.parametrize(
    ("programs", "options", "cause"),
    [
        (["(lam + 3 2)"], {}, "program 0:1:8"),
        (["(f " * 200_000], {}, "limit"),
        (["a"], {"hole_size": 3}, "`hole_size`"),
        (["a"], {"top_k": 3}, "`top_k` needs"),
        (["a"], {"max_arity": -1}, "`max_arity`"),
        (["a"], {"tasks": [1, 2]}, "2 tasks"),
        (["a"], {"weights": [float("nan")]}, "finite"),
        (["a"], {"rules": "nameless"}, "no such file"),
        (["\ud800"], {}, "bad argument"),
    ],
)
def test_bad_input_raises(programs, options, cause):
    with pytest.raises(hemstitch.StitchException, match=cause):
        hemstitch.learn(programs, **options)


@pytest.fixture
def ctrl_c_raises():
    """Make Ctrl-C raise `KeyboardInterrupt`. When a script runs `pytest &`, Ctrl-C is otherwise ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_the_search_releases_the_gil_and_stops_on_ctrl_c(ctrl_c_raises):
    rng = random.Random(0)
    programs = [f"({' '.join(rng.choices('abc', k=200))})" for _ in range(200)]
    # The timer's thread can only send the signal if the search has let go of the GIL.
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        hemstitch.compress(programs, 1000, max_arity=12)


def python(script):
    """Run `script` in a new interpreter. The timeout is only there to end a hang."""
    prelude = f"import hemstitch\nPHYSICS, LISTS = {str(PHYSICS)!r}, {str(LISTS)!r}\n"
    command = [sys.executable, "-W", "ignore", "-c", prelude + textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_worker_forked_after_any_call_works():
    script = """
        import multiprocessing

        def every_call(_):
            result = hemstitch.learn(PHYSICS, rules="arithmetic", iterations=2)
            hemstitch.compare(PHYSICS, rules="arithmetic", holdout=0.3, iterations=1).html()
            hemstitch.learn(LISTS, iterations=1, objective=lambda candidate: -candidate.corpus_cost)
            hemstitch.rewrite(result.json["original"], result.abstractions, rules="arithmetic").verify()
            return result.verify()

        verdict = every_call(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map_async(every_call, range(2)).get(120) == [verdict] * 2)
    """
    assert python(script) == "True\n"


@pytest.mark.parametrize("objective", ["'size'", "lambda candidate: -candidate.corpus_cost"])
def test_a_daemon_thread_inside_learn_lets_the_interpreter_exit(objective):
    script = f"""
        import random, threading, time

        class SlowExit:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)

        def forever(programs, **options):
            while True:
                hemstitch.learn(programs, objective={objective}, **options)

        rows = [f"({{' '.join(random.choices('abc', k=200))}})" for _ in range(200)]
        threading.Thread(target=forever, args=[rows], kwargs={{"max_arity": 12}}, daemon=True).start()
        threading.Thread(target=forever, args=[LISTS], daemon=True).start()
        time.sleep(0.5)
        time.keeps_the_interpreter_finalizing = SlowExit()
        print("done")
    """
    assert python(script) == "done\n"


def test_a_one_way_rule_as_text_and_the_verdict():
    result = hemstitch.learn(["(f (+ x 0))"], rules="(+ ?a 0) ~> ?a")
    assert result.rewritten == ["(f x)"]
    assert "trusted: 1 rule" in result.verify()
    result.json["compression_ratio"] += 1
    with pytest.raises(hemstitch.StitchException, match="compression_ratio"):
        result.verify()


def test_control_characters_in_warnings_and_errors_are_spelled_out():
    with pytest.warns(UserWarning, match=r"`a\\u001b` never matched"):
        hemstitch.learn(["(f x)"], rules="a\x1b: (g ?x) => ?x")
    with pytest.raises(hemstitch.StitchException, match=r"`f\\u001b`"):
        hemstitch.rewrite(["(f x)"], [hemstitch.Abstraction("f\x1b", "x", 0)])


def test_the_package_has_the_command():
    done = subprocess.run([sys.executable, "-m", "hemstitch", "learn", LISTS], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, str(hemstitch.learn(LISTS)))


def test_parse_round_trips():
    rng = random.Random(0)

    def sexpr(depth):
        if depth == 0 or rng.random() < 0.3:
            return rng.choice(["f", "$0", "#1", "größe"])
        return ["#"] * (rng.random() < 0.2) + [sexpr(depth - 1) for _ in range(rng.randint(1, 3))]

    for term in (sexpr(4) for _ in range(300)):
        assert hemstitch.parse(hemstitch.show_sexpr(term)) == term


@pytest.mark.parametrize("page", ["python.md", "formulas.md", "libraries.md"])
def test_the_manuals_examples_run(monkeypatch, page):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


def test_long_lists_have_a_budget_or_else_a_note(capsys):
    rng = random.Random(0)
    lists = [
        "".join(f"(cons {rng.randrange(2)} " for _ in range(1000)) + "nil" + ")" * 1000 for _ in range(3)
    ]
    assert hemstitch.learn(lists, iterations=1, beta_steps=0).json["ending"] == "step_limit"
    assert (
        hemstitch.compress(lists, iterations=1, max_arity=3, exhaustive=False).json["ending"] == "step_limit"
    )
    assert capsys.readouterr().err == ""

    script = f"import hemstitch; hemstitch.compress({lists!r}, iterations=1, max_arity=3)"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as child:
        note = child.stderr.readline()
        child.kill()
    assert "exhaustive=False" in note


def test_suggest_places_its_sites():
    found = hemstitch.suggest(["(f (g a b c) (h x y))", "(k (g a b c))", "(h x y)"], min_body_cost=400)
    assert found["ending"] == "complete"
    assert [own["body"] for own in found["abstractions"]] == ["(g a b c)", "(#0 (g a b c))"]
    assert found["abstractions"][0]["sites"][1] == {"program": 1, "leaves": {"start": 1, "end": 5}}


@pytest.mark.parametrize(
    "options", [{}, {"cost_app": 7, "cost_prim": {"car": 3}}, {"first_order": True}, {"beam": 2}], ids=str
)
def test_rewrite_agrees_with_the_command(tmp_path, options):
    result = hemstitch.learn(LISTS, **options)
    (tmp_path / "library.json").write_text(json.dumps(result.json))
    programs = [program.replace("empty?", "nil?", 1) for program in result.json["original"][:3]]
    programs += result.json["original"]
    command = [sys.executable, "-m", "hemstitch", "rewrite", "-", "-l", tmp_path / "library.json", "-o", "-"]
    printed = subprocess.run(command, input=json.dumps(programs), capture_output=True, text=True, check=True)
    expected = json.loads(printed.stdout)
    for abstractions in (result.abstractions, pickle.loads(pickle.dumps(result.abstractions))):
        ours = hemstitch.rewrite(programs, abstractions)
        assert (ours.rewritten, ours.json["final_cost"]) == (expected["rewritten"], expected["final_cost"])
        ours.verify()


def test_options_of_rewrite_win_and_bare_abstractions_get_stitchs():
    result = hemstitch.learn(LISTS)
    programs, cost = result.json["original"], result.json["final_cost"]
    assert hemstitch.rewrite(programs, result.abstractions).json["final_cost"] == cost
    assert hemstitch.rewrite(iter(programs[:1]), result.abstractions).rewritten == result.rewritten[:1]
    bare = [hemstitch.Abstraction(**vars(own)) for own in result.abstractions]
    plain = hemstitch.rewrite(programs, bare)
    assert plain.json["final_cost"] > cost
    for options in ({"beta_steps": 0}, {"syntactic": True}):
        assert hemstitch.rewrite(programs, result.abstractions, **options).rewritten == plain.rewritten


def test_rewrite_warns_of_rules_that_it_lacks():
    result = hemstitch.learn(PHYSICS, rules="arithmetic", iterations=2)
    with pytest.warns(UserWarning, match="learned with rules"):
        hemstitch.rewrite(result.json["original"], result.abstractions)
    again = hemstitch.rewrite(result.json["original"], result.abstractions, rules="arithmetic")
    assert again.json["final_cost"] <= result.json["final_cost"]


def test_a_collapse_is_left_out_unless_allowed():
    options = {"rules": ROOT / "tests" / "inputs" / "engine" / "collapse.rules", "iterations": 0}
    programs = ["(/ (- t t) (- t t))", "(+ (* w h) 3)"]
    with pytest.warns(UserWarning) as warned:  # noqa: PT030
        sound, collapsed = (
            hemstitch.learn(programs, allow_collapse=is_on, **options) for is_on in (False, True)
        )
    assert "left out" in str(warned[0].message)
    assert sound.rewritten[1] == programs[1] != collapsed.rewritten[1]
    with pytest.raises(hemstitch.StitchException, match="collapse"):
        collapsed.verify()


def test_strings_are_symbols_in_the_helpers_too():
    assert hemstitch.parse('(say "a (b\\" c" d)') == ["say", '"a (b\\" c"', "d"]
    assert hemstitch.replace_prim('(f "the f here")', "f", "g") == '(g "the f here")'
    library = [hemstitch.Abstraction("hello", '(say "a #1 (b" #0 loudly)', 1)]
    assert hemstitch.rewrite(['(say "a #1 (b" you loudly)'], library).rewritten == ["(hello you)"]


def test_a_doubling_library_is_answered():
    bodies = ["(f #0 #0)", *(f"(fn_{index} (fn_{index} #0))" for index in range(40))]
    library = [hemstitch.Abstraction(f"fn_{index}", body, 1) for index, body in enumerate(bodies)]
    with pytest.warns(UserWarning, match="too long"):
        result = hemstitch.rewrite(["(g (f (h a b) (h a b)))"], library, rewritten_dreamcoder=True)
    assert result.rewritten == ["(g (fn_0 (h a b)))"]
    result.verify()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_child_forked_while_another_thread_runs_rules_works():
    script = """
        import os, signal, threading

        rules = "\\n".join(f"(f{index} ?a) => (g{index} ?a)" for index in range(500))
        programs = [f"(f{index} a)" for index in range(500)]

        def forever():
            while True:
                hemstitch.learn(programs, rules=rules, iterations=0, threads=1)

        threading.Thread(target=forever, daemon=True).start()
        for _ in range(100):
            if not (child := os.fork()):
                signal.alarm(60)
                hemstitch.learn(programs, rules=rules, iterations=0, threads=1)
                os._exit(0)
            assert os.waitpid(child, 0)[1] == 0
        print("done")
    """
    assert python(script) == "done\n"
