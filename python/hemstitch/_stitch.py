"""The calls of `stitch_core`, with its defaults and the keys that its results have."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from . import _job, _libraries, _options, _sympy, _trees
from ._results import Abstraction, CompressionResult, RewriteResult


def _run(
    command: Any, programs: _job.Programs, options: dict[str, Any], beta_steps: int = 0
) -> dict[str, Any]:
    if isinstance(programs, str):
        raise TypeError("programs must be a list of strings, not one string")
    # Stitch is syntactic, has no budget, and keeps every constant in a body.
    is_syntactic = not options.get("rules") and options.get("beta_steps") in (None, 0, "0")
    defaults: dict[str, Any] = {"exhaustive": is_syntactic, "constant_parameters": False, "threads": 1}
    defaults["beta_steps"] = 0 if options.get("syntactic") else beta_steps
    result: dict[str, Any] = _job.run(command, programs, defaults | options)
    for entry in result["abstractions"]:
        entry["dc_comparison_millis"] = None
    return {"cmd": " ".join(sys.argv), "args": _arguments(result["options"])} | result


def _arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Our options, laid out as Stitch lays out its own."""
    step, costs = dict(options), options["costs"]
    outer = {name: step.pop(name) for name in ("iterations", "abstraction_prefix", "previous_abstractions")}
    step["cost"] = {name: costs[field] for name, field in _options.COSTS.items()}
    step["cost"]["cost_prim"] = json.dumps(step.pop("costs")["symbols"])
    grammar = step.pop("grammar", {})
    step["fused_lambda_tags"] = {"tags": grammar.get("fused_lambda_tags") or None}
    step["symvar"] = {"symvar_prefix": grammar.get("symvar_prefix")}
    step["tdfa"] = {}
    for name, (field, kind) in _options.AUTOMATON.items():
        value = (grammar.get("automaton") or {}).get(field)
        step["tdfa"][name] = value if kind is str or value is None else json.dumps(value)
    return outer | {"step": step}


def compress(
    programs: Iterable[_trees.Tree],
    iterations: int,
    max_arity: int = 2,
    threads: int = 1,
    silent: bool = True,
    **options: Any,
) -> CompressionResult:
    """Learn up to `iterations` abstractions. It is syntactic unless `rules` or `beta_steps` is given.

    Parameters are numbered as in Stitch, by their first occurrence from the right, unless `beam` is given.
    Raises `StitchException` for a malformed program, and for an option that is not supported.
    """
    limits = {"iterations": iterations, "max_arity": max_arity, "threads": threads}
    # A beam gains much by choosing each order itself.
    limits["stitch_parameter_order"] = options.get("beam") in (None, 1, "1")
    shows_programs = options.pop("show_rewritten", False)
    programs, notation = _trees.as_terms(programs, options)
    result = CompressionResult(_run("learn", programs, limits | options), notation=notation)
    if not silent:
        print(result, end="")
    _job.tell(result.json, shows_programs)
    return result


def _stored_forms(source: dict[str, Any], programs: _job.Programs) -> dict[str, Any]:
    """The programs of the result `source`, so that none of `programs` ends dearer than it is there."""
    pairs = list(zip(source["original"], source["rewritten"]))
    # A loop that rewrites one program at a time must not pay for the whole corpus in each call.
    if isinstance(programs, Sequence) and 10 * len(programs) < len(pairs):
        wanted = {program for program in programs if isinstance(program, str)}
        pairs = [pair for pair in pairs if pair[0] in wanted]
    return {"original": [pair[0] for pair in pairs], "rewritten": [pair[1] for pair in pairs]}


def rewrite(programs: _job.Programs, abstractions: Iterable[Abstraction], **options: Any) -> RewriteResult:
    """Rewrite `programs` with `abstractions`, wherever that makes them cheaper.

    As in the command, the costs, the shape, the grammar and `beta_steps` are those that the abstractions were
    learned with, unless `options` change them. Rules apply only if `rules` gives them.
    Scheme is given as a `Path`, or a list of them. For terms, the result's `json` lists only the abstractions
    that were used.
    """
    programs, notation = _trees.as_terms(programs, options)
    programs, options, names = _sympy.as_formulas(programs, options)
    abstractions = list(abstractions)
    library = _libraries.of_abstractions(abstractions)
    for source in _libraries.sources(abstractions)[-1:]:
        library |= _stored_forms(source, programs)
        _job.mind_rules(source, options)
    command = {"rewrite": {"library": json.dumps(library)}}
    shows_programs = options.pop("show_rewritten", False)
    # As in Stitch, tasks play no part here: every program is rewritten and counted.
    options = {"calls_library": True} | options | {"tasks": None}
    if options.get("beta_steps") is None:
        options["more_beta_steps"] = library["options"].get("more_beta_steps")
    result = _run(command, programs, options, library["options"]["beta_steps"])
    _job.tell(result, shows_programs)
    if not options.get("rewritten_dreamcoder"):
        for holder in (result, *result["abstractions"]):
            del holder["rewritten_dreamcoder"]
    return RewriteResult(result, names, notation, library["abstractions"])


def build_arg(name: str, val: str | float | bool) -> str:
    """An option as a flag of the command line: `--max-arity=3`, `--silent`, or nothing for `False`."""
    flag = "--" + name.replace("_", "-")
    if isinstance(val, bool):
        return flag if val else ""
    return f"{flag}={val}"
