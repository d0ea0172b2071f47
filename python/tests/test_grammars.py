"""Fused tags, symbol variables and automata, through `stitch_core` and `hemstitch`."""

import json
import random
from pathlib import Path

import hemstitch
import pytest
import stitch_core

AUTOMATON = Path(__file__).parents[2] / "examples" / "robot-automaton.json"
ROBOT = {
    "tdfa_json_path": str(AUTOMATON),
    "tdfa_root": "Block",
    "tdfa_split": "~",
    "valid_roots": '["Block","Step","Number"]',
    "valid_metavars": '["Block","Number"]',
    "tdfa_non_eta_long_states": '{"Block":"Step"}',
}


def plans(seed):
    rng = random.Random(seed)

    def number(depth):
        if depth == 0:
            return rng.choice(["1", "2", "(get &a)", "(get &b)"])
        return f"({rng.choice(['+', '*~int'])} {number(depth - 1)} {number(rng.randrange(depth))})"

    def step(depth):
        if depth and rng.random() < 0.25:
            return f"(repeat {number(0)} {block(depth - 1)})"
        name = rng.choice(["&a", "&b", "&c"])
        idiom = f"(set {name} {number(1)}) (move (get {name})) (turn left)"
        return rng.choice([idiom, f"(move {number(2)})", "(turn right)", "(say hello)"])

    def block(depth):
        return f"(do {' '.join(step(depth) for _ in range(rng.randint(1, 4)))})"

    return [block(2) for _ in range(8)]


def tagged(seed):
    rng = random.Random(seed)

    def term(leaves, tags):
        if rng.random() < 0.3:
            tag = rng.choice(["", "_1", "_2"])
            return f"(lam{tag} {term(leaves, [tag, *tags])})"
        if leaves == 1:
            index = rng.randrange(len(tags) + 2)
            return f"${index}{tags[index]}" if index < len(tags) else rng.choice(["a", "&x", "&y"])
        left = rng.randrange(1, leaves)
        return f"(f {term(left, tags)} {term(leaves - left, tags)})"

    return [f"(h k (lam_1 {term(3, ['_1'])}) z)" for _ in range(10)]


@pytest.mark.parametrize(
    ("corpus", "options"),
    [
        (tagged, {"fused_lambda_tags": "1"}),
        (tagged, {"fused_lambda_tags": "1,2", "no_curried_bodies": True}),
        (tagged, {"symvar_prefix": "&", "max_arity": 1}),
        (plans, {"symvar_prefix": "&", "max_arity": 1}),
        (plans, ROBOT),
        (plans, ROBOT | {"symvar_prefix": "&"}),
        (plans, ROBOT | {"symvar_prefix": "&", "valid_roots": '["Step"]', "tdfa_non_eta_long_states": "{}"}),
    ],
)
def test_the_first_abstraction_is_stitchs_or_better(corpus, options):
    equal = 0
    for seed in range(25):
        ours = hemstitch.compress(corpus(seed), 1, **options)
        ours.verify()
        try:
            theirs = stitch_core.compress(corpus(seed), 1, **options)
        except stitch_core.StitchException:
            continue
        for mine, other in zip(ours.json["abstractions"], theirs.json["abstractions"], strict=True):
            assert mine["utility"] >= other["utility"]
            equal += mine["utility"] == other["utility"]
            if mine["body"] == other["body"]:
                assert mine["tdfa_annotation"] == other["tdfa_annotation"]
        again = hemstitch.rewrite(corpus(seed), theirs.abstractions, **options).json
        assert again["final_cost"] <= theirs.json["final_cost"]
    assert equal >= 20


def test_stitch_reads_our_programs_once_its_automaton_has_our_transitions(tmp_path):
    for seed in range(10):
        ours = hemstitch.compress(plans(seed), 4, **ROBOT, symvar_prefix="&")
        automaton = json.loads(AUTOMATON.read_text())
        for entry in ours.abstractions:
            own = entry.tdfa_annotation
            assert own["root_state"] in json.loads(ROBOT["valid_roots"])
            for state, kind in zip(own["metavariable_states"], entry.variable_types, strict=True):
                assert state in (["Name"] if kind == "S" else json.loads(ROBOT["valid_metavars"]))
            automaton[own["root_state"]][entry.name] = own["metavariable_states"]
        (tmp_path / "grown.json").write_text(json.dumps(automaton))
        grown = ROBOT | {"tdfa_json_path": str(tmp_path / "grown.json"), "previous_abstractions": 4}
        for module in (stitch_core, hemstitch):
            assert (
                module.compress(ours.rewritten, 1, **grown).json["original_cost"] == ours.json["final_cost"]
            )


def test_settings_may_be_python_values():
    own = {name: json.loads(value) if value[0] in "[{" else value for name, value in ROBOT.items()}
    own["tdfa_json_path"] = json.loads(AUTOMATON.read_text())
    assert hemstitch.learn(plans(0), **own).json == hemstitch.learn(plans(0), **ROBOT).json
    results = [hemstitch.learn(tagged(0), fused_lambda_tags=tags).json for tags in ("1", 1, [1], "1, ")]
    assert results[1:] == results[:-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tdfa_root": None}, "tdfa_root"),
        ({"tdfa_root": "Plan"}, "`Plan`"),
        ({"tdfa_root": "Step"}, "program 0.*`do`"),
        ({"valid_roots": "Step"}, "valid_roots"),
        ({"tdfa_non_eta_long_states": "[]"}, "tdfa_non_eta_long_states"),
        ({"tdfa_json_path": {"Block": {"do": "Step"}}}, "<automaton>:3:"),
        ({"fused_lambda_tags": "one"}, "fused_lambda_tags"),
        ({"symvar_prefix": "f"}, "fn_0"),
    ],
)
def test_bad_settings(change, message):
    with pytest.raises(hemstitch.StitchException, match=message):
        hemstitch.compress(plans(0), 1, **ROBOT | change)
