"""The calls of `stitch_core`, with its defaults and the keys that its results have."""

import json
import sys
from collections.abc import Iterable
from typing import Any

from . import _job
from ._results import Abstraction, CompressionResult, RewriteResult


def _run(command: Any, programs: Iterable[str], options: dict[str, Any]) -> dict[str, Any]:
    if isinstance(programs, str):
        raise TypeError("programs must be a list of strings, not one string")
    # Stitch is syntactic, has no budget, and keeps every constant in a body.
    is_syntactic = not options.get("rules") and options.get("beta_steps", 0) == 0
    defaults = {"beta_steps": 0, "exhaustive": is_syntactic, "constant_parameters": False, "threads": 1}
    result: dict[str, Any] = _job.run(command, programs, defaults | options)
    for entry in result["abstractions"]:
        entry |= {
            "dc_comparison_millis": None,
            "tdfa_annotation": None,
            "variable_types": ["M"] * entry["arity"],
        }
    return {"cmd": " ".join(sys.argv), "args": _arguments(result["options"])} | result


def _arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Our options, laid out as Stitch lays out its own."""
    step, costs = dict(options), options["costs"]
    outer = {name: step.pop(name) for name in ("iterations", "abstraction_prefix", "previous_abstractions")}
    step["cost"] = {name: costs[field] for name, field in _job.COSTS.items()}
    step["cost"]["cost_prim"] = json.dumps(step.pop("costs")["symbols"])
    return outer | {"step": step}


def compress(
    programs: Iterable[str],
    iterations: int,
    max_arity: int = 2,
    threads: int = 1,
    silent: bool = True,
    **options: Any,
) -> CompressionResult:
    """Learn up to `iterations` abstractions. It is syntactic unless `rules` or `beta_steps` is given.

    Raises `StitchException` for a malformed program, and for an option that is not supported.
    """
    limits = {"iterations": iterations, "max_arity": max_arity, "threads": threads}
    result = CompressionResult(_run("learn", programs, limits | options))
    _job.warn(result.json)
    if not silent:
        print(result, end="")
    return result


def rewrite(programs: Iterable[str], abstractions: Iterable[Abstraction], **options: Any) -> RewriteResult:
    """Rewrite `programs` with each of `abstractions` in turn, wherever that makes them cheaper."""
    library = [{"name": entry.name, "arity": entry.arity, "body": entry.body} for entry in abstractions]
    command = {"rewrite": {"library": json.dumps({"abstractions": library})}}
    options.pop("silent", None)
    # As in Stitch, tasks play no part here: every program is rewritten and counted.
    result = _run(command, programs, {"calls_library": True} | options | {"tasks": None})
    _job.warn(result)
    if not options.get("rewritten_dreamcoder"):
        for holder in (result, *result["abstractions"]):
            del holder["rewritten_dreamcoder"]
    return RewriteResult(result)


def build_arg(name: str, val: str | float | bool) -> str:
    """An option as a flag of the command line: `--max-arity=3`, `--silent`, or nothing for `False`."""
    flag = "--" + name.replace("_", "-")
    if isinstance(val, bool):
        return flag if val else ""
    return f"{flag}={val}"
