"""From keyword arguments, ours and Stitch's, to the options of the extension module.

Each function takes what it has a use for out of `given`.
"""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ._native import StitchException

COSTS = {
    "cost_app": "app",
    "cost_lam": "lam",
    "cost_var": "var",
    "cost_prim_default": "prim",
    "cost_param": "param",
}
COUNTS = {
    *("iterations", "max_arity", "threads", "beam", "max_steps", "rewrite_steps", "max_nodes", "beta_steps"),
    *("min_saving", "min_body", "min_symbols", "previous_abstractions", "seed", "sample"),
}
# Options that the extension module takes under the same name.
PLAIN = COUNTS | {
    *("utility", "effort", "time_limit", "exhaustive", "abstraction_prefix", "calls_library"),
    *("allow_single_task", "no_curried_bodies", "no_curried_metavars", "eta_long", "constant_parameters"),
    *("rewritten_dreamcoder", "rewritten_intermediates", "name_mapping"),
    *("allow_collapse", "strict", "stitch_parameter_order", "more_beta_steps"),
}
NUMBERS: dict[str, Callable[[str], float]] = {
    **dict.fromkeys((*COUNTS, *COSTS, "truncate", "top_k"), int),
    **dict.fromkeys(("structure_penalty", "effort", "time_limit", "pseudo_counts", "aic"), float),
}
# These steer Stitch's search or its logging. It takes `cost_ivar` and charges nothing.
WITHOUT_EFFECT = {
    *("utility_by_rewrite", "no_mismatch_check", "rewrite_check", "panic_loud", "cost_ivar"),
    *("batch", "dynamic_batch", "hole_choice", "inv_candidates", "follow_types"),
    *("quiet", "silent", "no_stats", "print_stats", "dreamcoder_comparison"),
    *("verbose_best", "verbose_worklist", "verbose_rewrite"),
    *("no_opt_arity_zero", "no_opt_force_multiuse", "no_opt_single_use", "no_opt_upper_bound"),
}
# With any of these, Stitch too finds a parameter that always gets the same argument.
CONSTANT_PARAMETERS = ("inv_arg_cap", "no_opt_useless_abstract", "no_opt")
# Each option about an automaton's states, with its field and its type. What is no string may come as JSON.
AUTOMATON: dict[str, tuple[str, type]] = {
    "tdfa_root": ("root", str),
    "tdfa_split": ("split", str),
    "valid_roots": ("valid_roots", list),
    "valid_metavars": ("valid_metavars", list),
    "run_states": ("run_states", list),
    "tdfa_non_eta_long_states": ("non_eta_long_states", dict),
}


def _read(name: str, value: Any, reader: Callable[[str], Any], what: str) -> Any:
    """Stitch passes every option on as text, so its users give numbers and JSON as strings."""
    try:
        return reader(value) if isinstance(value, str) else value
    except ValueError:
        raise StitchException(f"option `{name}`: {value!r} is not {what}") from None


def tidied(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that have an effect, with their numbers read."""
    given = {
        name: value for name, value in options.items() if value is not None and name not in WITHOUT_EFFECT
    }
    for name in NUMBERS.keys() & given.keys():
        what = "a whole number" if NUMBERS[name] is int else "a number"
        given[name] = _read(name, given[name], NUMBERS[name], what)
    for name in CONSTANT_PARAMETERS:
        if given.pop(name, False):
            given["constant_parameters"] = True
    if given.pop("shuffle", False) and "truncate" in given:
        raise StitchException("`shuffle` with `truncate` is not supported; shuffle the programs yourself")
    if all([given.pop("follow", None), given.pop("follow_prune", False)]):
        raise StitchException("option `follow_prune` is not supported; `rewrite` applies a given abstraction")
    return given


def _costs(given: dict[str, Any]) -> dict[str, Any]:
    costs = {field: given.pop(name) for name, field in COSTS.items() if name in given}
    symbols = _read("cost_prim", given.pop("cost_prim", {}), json.loads, "JSON")
    return costs | ({"symbols": dict(symbols)} if isinstance(symbols, Mapping) else {"prim": symbols})


def _tags(text: str) -> list[int]:
    return [int(word) for word in text.split(",") if word.strip()]


def _automaton(given: dict[str, Any], has_transitions: bool) -> dict[str, Any] | None:
    settings = {}
    for name, (field, kind) in AUTOMATON.items():
        if name in given:
            value = _read(name, given.pop(name), str if kind is str else json.loads, "JSON")
            settings[field] = list(value) if isinstance(value, (tuple, set, frozenset)) else value
            if not isinstance(settings[field], kind):
                raise StitchException(f"option `{name}`: {value!r} is not a {kind.__name__}")
    if has_transitions and "root" not in settings:
        raise StitchException("option `tdfa_json_path` needs `tdfa_root`, the state of a whole program")
    if settings and not has_transitions:
        warnings.warn("the options about states have no effect without `tdfa_json_path`", stacklevel=2)
    return settings if has_transitions else None


def transitions(given: dict[str, Any]) -> dict[str, str] | None:
    """The automaton's file, or its contents if they were given as a mapping."""
    own = given.pop("tdfa_json_path", None)
    if isinstance(own, Mapping):
        return {"text": json.dumps(own, indent=1)}
    return None if own is None else {"path": os.fspath(own)}


def native(given: dict[str, Any], has_rules: bool, has_transitions: bool) -> dict[str, Any]:
    """What the crate has as `Options`."""
    options = {name: given.pop(name) for name in PLAIN & given.keys()} | {"costs": _costs(given)}
    options["exact_rewrite_steps"] = "rewrite_steps" in options
    options["grammar"] = {
        "symvar_prefix": given.pop("symvar_prefix", None),
        "automaton": _automaton(given, has_transitions),
    }
    if "fused_lambda_tags" in given:
        tags = _read("fused_lambda_tags", given.pop("fused_lambda_tags"), _tags, "a list such as '1,2'")
        options["grammar"]["fused_lambda_tags"] = list(tags) if isinstance(tags, Iterable) else [tags]
    if "lazy" in given:
        options["lazy"] = list(_read("lazy", given.pop("lazy"), lambda text: text.split(","), "a list"))
    if given.pop("first_order", False):
        options |= {"no_curried_bodies": True, "no_curried_metavars": True}
    options.setdefault("exhaustive", bool(given.get("syntactic")))
    if given.pop("syntactic", False):
        if has_rules or options.get("beta_steps"):
            raise StitchException("`syntactic` turns off the `rules` and `beta_steps` that were also given")
        options["beta_steps"] = 0
    return options
