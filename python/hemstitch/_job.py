"""From keyword arguments to a job for the extension module."""

import json
import operator
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from . import _native
from ._native import StitchException
from ._results import Abstraction, Candidate
from ._running import wait

Programs = Iterable[str] | Mapping[str, Any] | str | os.PathLike[str]

# Options that the extension module takes under the same name.
PLAIN = {
    *("iterations", "max_arity", "threads", "beam", "utility", "effort", "max_steps", "time_limit"),
    *("rewrite_steps", "max_nodes", "beta_steps", "min_saving", "min_body", "exhaustive"),
    *("allow_single_task", "no_curried_bodies", "no_curried_metavars", "eta_long", "constant_parameters"),
    *("abstraction_prefix", "previous_abstractions", "calls_library"),
    *("rewritten_dreamcoder", "rewritten_intermediates", "name_mapping"),
}
COSTS = {
    "cost_app": "app",
    "cost_lam": "lam",
    "cost_var": "var",
    "cost_prim_default": "prim",
    "cost_param": "param",
}
BAYES = ("top_k", "pseudo_counts", "aic")
# These tune Stitch's internals, and change no result there. Stitch takes `cost_ivar` and charges nothing.
WITHOUT_EFFECT = {
    "utility_by_rewrite",
    "no_mismatch_check",
    "dynamic_batch",
    "batch",
    "panic_loud",
    "cost_ivar",
}


def _file_or_text(value: str | os.PathLike[str], *marks: str) -> dict[str, str]:
    """A string with one of `marks` in it is a file's contents, unless a file has that name."""
    is_text = isinstance(value, str) and any(mark in value for mark in marks) and not os.path.exists(value)
    return {"text" if is_text else "path": os.fspath(value)}


def _programs(programs: Programs) -> dict[str, Any]:
    if isinstance(programs, Mapping):
        return {"file": {"text": json.dumps(programs)}}
    if isinstance(programs, str | os.PathLike):
        return {"file": {"path": os.fspath(programs)}}
    listed = list(programs)
    for index, program in enumerate(listed):
        if not isinstance(program, str):
            raise TypeError(f"program {index} must be a string, not {type(program).__name__}")
    return {"list": listed}


def _number(name: str, value: Any) -> float:
    """Stitch takes a fraction only as a string, so its users pass strings."""
    try:
        return float(value)
    except ValueError:
        raise StitchException(f"option `{name}`: {value!r} is not a number") from None


def _costs(given: dict[str, Any]) -> dict[str, Any]:
    costs = {field: given.pop(name) for name, field in COSTS.items() if name in given}
    symbols = given.pop("cost_prim", {})
    try:
        symbols = json.loads(symbols) if isinstance(symbols, str) else symbols
    except json.JSONDecodeError as error:
        raise StitchException(f"option `cost_prim`: {error}") from None
    return costs | ({"symbols": dict(symbols)} if isinstance(symbols, Mapping) else {"prim": symbols})


def _scalar(value: Any) -> int | float:
    """Lets the numbers of NumPy and its kin into JSON."""
    return operator.index(value) if hasattr(value, "__index__") else float(value)


def run(command: Any, programs: Programs, options: Mapping[str, Any]) -> Any:
    """Run `command`, and return its JSON. An option that is not known raises."""
    given = {
        name: value for name, value in options.items() if value is not None and name not in WITHOUT_EFFECT
    }
    job: dict[str, Any] = {"command": command, "programs": _programs(programs)}
    if "tasks" in given:
        numbers: dict[Any, int] = {}
        job["tasks"] = [numbers.setdefault(task, len(numbers)) for task in given.pop("tasks")]
    if "weights" in given:
        job["weights"] = [float(weight) for weight in given.pop("weights")]
    rules = given.pop("rules", [])
    rules = [rules] if isinstance(rules, str | os.PathLike) else rules
    job["rules"] = [_file_or_text(entry, "=>", "~>") for entry in rules]

    native = {name: given.pop(name) for name in PLAIN & given.keys()} | {"costs": _costs(given)}
    if given.pop("first_order", False):
        native |= {"no_curried_bodies": True, "no_curried_metavars": True}
    native.setdefault("exhaustive", bool(given.get("syntactic")))
    if given.pop("syntactic", False):
        if job["rules"] or native.get("beta_steps"):
            raise StitchException("`syntactic` turns off the `rules` and `beta_steps` that were also given")
        native["beta_steps"] = 0
    penalty = (
        _number("structure_penalty", given.pop("structure_penalty")) if "structure_penalty" in given else None
    )
    penalty = 0.0 if given.pop("no_other_util", False) else penalty

    objective = given.pop("objective", "size")
    job["has_objective"] = callable(objective)
    if objective == "bayes":
        types = _file_or_text(given.pop("types"), ":") if "types" in given else None
        job["bayes"] = {name: given.pop(name, None) for name in BAYES} | {
            "types": types,
            "structure_penalty": penalty,
        }
    elif objective != "size" and not callable(objective):
        raise StitchException(f"option `objective`: {objective!r} is not 'size', 'bayes' or a function")
    elif penalty is not None:
        native["structure_penalty"] = penalty
    for name in given:
        reason = "needs objective='bayes'" if name in (*BAYES, "types") else "is not supported"
        raise StitchException(f"option `{name}` {reason}")

    try:
        text = json.dumps(job | {"options": native}, default=_scalar, allow_nan=False)
    except ValueError:
        raise StitchException("an option or a weight is not a finite number") from None
    return json.loads(wait(_native.run(text), _adapt(objective) if callable(objective) else None))


def _adapt(objective: Callable[[Candidate], float]) -> Callable[..., float]:
    def score(library: list[tuple[str, str, int]], *rest: Any) -> float:
        return float(objective(Candidate([Abstraction(*entry) for entry in library], *rest)))

    return score


def warn(result: Mapping[str, Any]) -> None:
    for message in result["warnings"]:
        warnings.warn(message, stacklevel=3)
