"""Extracted code does what the original did. Both are run."""

import importlib
import inspect
import os
import random
import sys
import warnings

import hemstitch
import pytest
from generated_modules import PRELUDE, Generator
from hemstitch._extract.reading import count_tokens

SEEDS = range(*map(int, os.environ.get("EXTRACT_SEEDS", "0,40").split(",")))


def outcome(call):
    try:
        value = call()
        return list(value) if inspect.isgenerator(value) else value
    except Exception as error:
        # A message may have a variable's name.
        return type(error).__name__, error.args if isinstance(error, ValueError) else None


def behaviour(folder, monkeypatch):
    """All that the modules do, in order."""
    trace = []
    with monkeypatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", SyntaxWarning)
        patch.syspath_prepend(folder)
        patch.setattr(sys, "dont_write_bytecode", True)
        try:
            for module in map(importlib.import_module, ("first", "second")):
                for case in module.CASES:
                    for seed in range(4):
                        box, items, later = module.Base(), [], []
                        trace.append(outcome(lambda: case(seed, box, items, later)))  # noqa: B023
                        trace.append((list(map(outcome, later)), box.field, items, module.log[:]))
                        module.log.clear()
        finally:
            for name in ("first", "second", "prelude", "common"):
                sys.modules.pop(name, None)
    return trace


def valid(generator):
    """An assignment expression is not allowed everywhere."""
    while True:
        text = generator.module()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                compile(text, "generated", "exec")
        except SyntaxError:
            generator.templates[generator.rng.randrange(4)] = generator.block(2, 2)
        else:
            return text


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_modules_do_the_same(seed, tmp_path, monkeypatch):
    generator = Generator(seed)
    (tmp_path / "prelude.py").write_text(PRELUDE)
    for name in ("first", "second"):
        (tmp_path / f"{name}.py").write_text(valid(generator))
    before = behaviour(tmp_path, monkeypatch)
    files = [tmp_path / "first.py", tmp_path / "second.py"]
    plan = tmp_path / "plan.toml"
    result = hemstitch.extract(
        files, 8, 6, 4 + seed % 8, tmp_path / "common.py", effort=0.03, min_saving=1, plan=plan
    )
    assert hemstitch.extract(apply=plan).diff() == result.diff()
    assert result.functions
    assert behaviour(tmp_path, monkeypatch) == before
    assert all(count_tokens(own.code.split(":\n", 1)[1]) >= 4 + seed % 8 for own in result.functions)
    assert sum(own.saves for own in result.functions) == pytest.approx(
        result.json["tokens_before"] - result.json["tokens_after"], abs=1
    )


def scripts(seed, is_in_function):
    """Scripts in a small language, with calls of planted helpers and with those written out."""
    rng = random.Random(seed)
    verbs = {f"op_{letter}": rng.randint(1, 3) for letter in "abcdefghijklmnop"}

    def line(target, last, others):
        verb = rng.choice(list(verbs))
        return [target, verb, [last, *(rng.choice(others) for _ in range(verbs[verb] - 1))]]

    def helper():
        lines = []
        for step in range(rng.randint(3, 6)):
            lines.append(
                line(f"t{step}", f"t{step - 1}" if step else "grid", ["grid", "size", "size", "0", "1"])
            )
        return lines

    def spell(lines, names):
        return [
            f"{names.get(to, to)} = {verb}({', '.join(names.get(own, own) for own in of)})"
            for to, verb, of in lines
        ]

    helpers, inlined, planted = [helper() for _ in range(4)], [], []
    sized = [any("size" in of for _, _, of in lines) for lines in helpers]
    for number in range(40):
        full, short, last = [], [], "start"
        for step in range(rng.randint(2, 5)):
            which, size, result = rng.randrange(5), str(rng.randrange(2, 99)), f"x{step}"
            if which == 4:
                own = spell([line(result, last, [size])], {})
                full, short = full + own, short + own
            else:
                names = {to: f"y{step}{to}" for to, _, _ in helpers[which]} | {"grid": last, "size": size}
                full += spell(helpers[which], names | {helpers[which][-1][0]: result})
                short.append(f"{result} = helper{which}({last}{f', {size}' * sized[which]})")
            last = result
        for lines, texts in ((full, inlined), (short, planted)):
            inside = "".join(f"    {own}\n" for own in [*lines, f"return {last}"])
            flat = "".join(f"{own}\n" for own in [f"start = load({number})", *lines, f"save({last})"])
            texts.append(f"def solve{number}(start):\n{inside}" if is_in_function else flat)
    definitions = ""
    for which, lines in enumerate(helpers):
        body = "".join(f"    {own}\n" for own in spell(lines, {})).replace(f"{lines[-1][0]} =", "return")
        definitions += f"def helper{which}(grid{', size' * sized[which]}):\n{body}"
    return inlined, planted, definitions


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("is_one_file", [True, False])
def test_planted_helpers_are_recovered(seed, is_one_file, tmp_path):
    inlined, planted, definitions = scripts(seed, is_one_file)
    head = "from dsl import *\n"
    if is_one_file:
        inlined, planted = ["".join(inlined)], [definitions + "".join(planted)]
    else:
        used = [[f"helper{which}" for which in range(4) if f"helper{which}" in own] for own in planted]
        planted = [
            f"from common import {', '.join(names)}\n" * bool(names) + own
            for names, own in zip(used, planted, strict=True)
        ]
        planted.append(definitions)
    for folder, texts in (("inlined", inlined), ("planted", planted)):
        (tmp_path / folder).mkdir()
        for number, text in enumerate(texts):
            (tmp_path / folder / f"script{number}.py").write_text(head + text)
    result = hemstitch.extract(
        tmp_path / "inlined",
        min_tokens=5,
        into=tmp_path / "inlined" / "common.py",
        scripts=True,
        min_saving=1,
    )
    assert result.json["tokens_after"] <= hemstitch.extract(tmp_path / "planted", 0).json["tokens_before"]
