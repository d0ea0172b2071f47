"""Puts a job together for the extension module, and runs it."""

from __future__ import annotations

import functools
import json
import operator
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Union

from . import _libraries, _native, _options
from ._native import StitchException
from ._results import Abstraction, Candidate, abstraction_of
from ._running import wait
from ._sympy import Expression
from ._trees import Tree

Programs = Union[
    Iterable[Tree], Iterable[os.PathLike[str]], Iterable[Expression], Mapping[str, Any], str, os.PathLike[str]
]

BAYES = ("top_k", "pseudo_counts", "aic")


def _file_or_text(value: str | os.PathLike[str], *marks: str) -> dict[str, str]:
    """A string with one of `marks` in it is a file's contents, unless a file has that name."""
    is_text = isinstance(value, str) and any(mark in value for mark in marks) and not os.path.exists(value)
    return {"text" if is_text else "path": os.fspath(value)}


def _programs(programs: Programs, language: str | None) -> dict[str, Any]:
    if isinstance(programs, Mapping):
        return {"file": {"text": json.dumps(programs)}}
    if isinstance(programs, (str, os.PathLike)):
        return {"file": {"path": os.fspath(programs)}}
    listed: list[Any] = list(programs)
    if listed and all(isinstance(path, os.PathLike) for path in listed):
        return {"paths": [os.fspath(path) for path in listed]}
    for index, program in enumerate(listed):
        if not isinstance(program, str):
            raise TypeError(f"program {index} must be a string, not {type(program).__name__}")
    if language == "scheme" and listed and all("path" in _file_or_text(text, "(") for text in listed):
        return {"paths": listed}
    return {{"scheme": "sources", "infix": "formulas"}.get(language or "terms", "list"): listed}


def mind_rules(learned: Mapping[str, Any], options: Mapping[str, Any], stacklevel: int = 3) -> None:
    """Warn if the result `learned` had rules, and `options` have none though they could."""
    # Scheme gets its rules without asking.
    needs_rules = learned.get("options", {}).get("rules") and "scheme" not in learned
    if needs_rules and not options.get("rules") and not options.get("syntactic"):
        message = "the library was learned with rules; give them as `rules` to match modulo those rules"
        warnings.warn(message, stacklevel=stacklevel)


def _library(library: Any, options: Mapping[str, Any]) -> dict[str, str]:
    """The option `library`: a path, a result of ours or of Stitch's, its file, or some abstractions."""
    if isinstance(library, (str, os.PathLike)):
        return {"path": os.fspath(library)}
    file = getattr(library, "json", library)
    if isinstance(file, Mapping) and "abstractions" not in file:
        raise StitchException("option `library`: this is not a result, as it has no `abstractions`")
    learned: list[Any]
    if isinstance(file, Mapping):
        learned, file = [file], _libraries.without_programs(file)
    else:
        abstractions = list(library)
        learned, file = _libraries.sources(abstractions)[-1:], _libraries.of_abstractions(abstractions)
    for source in learned:
        mind_rules(source, options, stacklevel=5)
    return {"text": json.dumps(file)}


def _scalar(value: Any) -> int | float:
    """Lets the numbers of NumPy and its kin into JSON."""
    return operator.index(value) if hasattr(value, "__index__") else float(value)


def run(command: Any, programs: Programs, options: Mapping[str, Any]) -> Any:
    """Run `command`, and return its JSON. An option that is not known raises."""
    given = _options.tidied(options)
    language, export = given.pop("language", None), given.pop("export", None)
    job: dict[str, Any] = {
        "command": command,
        "programs": _programs(programs, language),
        "language": language,
    }
    if "library" in given and (command == "learn" or "compare" in command):
        job["library"] = _library(given.pop("library"), given)
    job["types"] = _file_or_text(given.pop("types"), ":") if "types" in given else None
    if "tasks" in given:
        numbers: dict[Any, int] = {}
        job["tasks"] = [numbers.setdefault(task, len(numbers)) for task in given.pop("tasks")]
    if "weights" in given:
        job["weights"] = [float(weight) for weight in given.pop("weights")]
    rules = given.pop("rules", [])
    rules = [rules] if isinstance(rules, (str, os.PathLike)) else rules
    job["rules"] = [
        _file_or_text(entry, "=>", "~>", "constant_folding", ": !", "variadic:") for entry in rules
    ]

    job["truncate"], job["transitions"] = given.pop("truncate", None), _options.transitions(given)
    native = _options.native(given, bool(job["rules"]), bool(job["transitions"]))
    penalty = given.pop("structure_penalty", None)
    penalty = 0.0 if given.pop("no_other_util", False) else penalty

    objective, keeps = given.pop("objective", "size"), given.pop("filter", None)
    job["has_objective"], job["has_filter"] = callable(objective), keeps is not None
    if keeps is not None and not callable(keeps):
        raise StitchException(f"option `filter`: {keeps!r} is not a function")
    if objective == "bayes":
        job["bayes"] = {name: given.pop(name, None) for name in BAYES} | {"structure_penalty": penalty}
    elif objective != "size" and not callable(objective):
        raise StitchException(f"option `objective`: {objective!r} is not 'size', 'bayes' or a function")
    elif penalty is not None:
        native["structure_penalty"] = penalty
    for name in given:
        reason = "needs objective='bayes'" if name in BAYES else "is not supported"
        raise StitchException(f"option `{name}` {reason}")

    try:
        text = json.dumps(job | {"options": native}, default=_scalar, allow_nan=False)
    except ValueError:
        raise StitchException("an option or a weight is not a finite number") from None
    result = json.loads(wait(_native.run(text), functools.partial(_answer, objective, keeps)))
    if export is not None:
        outcome = result[0]["runs"]["augmented"] if "compare" in command else result
        _native.export(json.dumps(outcome), os.fspath(export))
    return result


def _answer(
    objective: Callable[[Candidate], float], keeps: Callable[[Abstraction], object], question: Any
) -> float:
    """Puts a `question` of the extension module to the caller's filter, or to the caller's objective."""
    if isinstance(question, dict):
        file = {"abstractions": json.loads(question["library"]), "quoted_strings": True}
        return float(bool(keeps(abstraction_of(file, file["abstractions"][-1]))))
    library, *rest = question
    return float(objective(Candidate([Abstraction(*entry) for entry in library], *rest)))


def tell(result: Mapping[str, Any], shows_programs: bool = False) -> None:
    """Pass on the warnings of `result`, and print its programs if that was asked for."""
    for message in result["warnings"]:
        warnings.warn(message, stacklevel=3)
    if shows_programs:
        formulas = [formula["rewritten"] for formula in result.get("infix", {}).get("formulas", [])]
        print(*(formulas or result["rewritten"]), sep="\n")
