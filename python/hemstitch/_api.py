"""The calls that have the command line's defaults."""

from __future__ import annotations

from typing import Any

from . import _job
from ._results import Comparison, CompressionResult


def learn(programs: _job.Programs, **options: Any) -> CompressionResult:
    """Learn a library, as `hemstitch learn` does.

    `programs` is a list of programs, a parsed DreamCoder file, or the path of a corpus. The options
    are the command's flags with underscores, such as `rules="arithmetic"`, `beam=8` or
    `objective="bayes"`. `objective` may also be a function from a `Candidate` to a score.
    """
    shows_programs = options.pop("show_rewritten", False)
    result = _job.run("learn", programs, options)
    _job.tell(result, shows_programs)
    return CompressionResult(result)


def compare(
    programs: _job.Programs, holdout: float | None = None, seed: int = 0, **options: Any
) -> Comparison:
    """Learn with and without rewrites, as `hemstitch compare` does. The options are those of `learn`."""
    file, seconds = _job.run({"compare": {"holdout": holdout, "seed": seed}}, programs, options | {"seed": seed})
    _job.tell(file["runs"]["augmented"])
    return Comparison(file, seconds)


def suggest(programs: _job.Programs, **options: Any) -> dict[str, Any]:
    """For each subterm, the abstraction of highest utility that could stand for it, all from one search.

    It takes the options of `learn`, and `min_body_cost`, `leaf_fee`, `compound_fee` and `distinct_names`.
    The result has the search's `ending`, and `abstractions`, best first. Each has a `body`, `variable_types`,
    a `utility` and `sites`. A site is a `program`, and the `start` and `end` of its `leaves` in that.
    """
    names = ("min_body_cost", "leaf_fee", "compound_fee", "distinct_names")
    demands = {name: options.pop(name) for name in names if name in options}
    found: dict[str, Any] = _job.run({"suggest": demands}, programs, options)
    return found
