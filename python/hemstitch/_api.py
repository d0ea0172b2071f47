"""The calls that have the command line's defaults."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from . import _job, _sympy, _trees
from ._keywords import CompareOptions, LearnOptions, SuggestOptions
from ._results import Comparison, CompressionResult, Suggestions

if sys.version_info >= (3, 11):
    from typing import Unpack
elif TYPE_CHECKING:
    from typing_extensions import Unpack


def learn(programs: _job.Programs, **options: Unpack[LearnOptions]) -> CompressionResult:
    """Learn a library, as `hemstitch learn` does.

    `programs` is a list of programs, a parsed DreamCoder file, the path of a corpus, or a list of `Path`s.
    A program is text, or nested tuples or lists. With `language="scheme"` it may also be a list of source
    texts, and with `language="infix"` a list of formulas. A list of SymPy expressions needs no `language`.
    The options are the command's flags with underscores, such as `rules="arithmetic"`, `beam=8` or
    `objective="bayes"`; `LearnOptions` lists them. `objective` may also be a function from a `Candidate` to
    a score. `library` is a result to start from. `filter` is a function that gets each `Abstraction` which
    may be the best, and returns whether to keep it.
    """
    shows_programs = bool(options.pop("show_rewritten", False))
    programs, notation = _trees.as_terms(programs, options)
    programs, given, names = _sympy.as_formulas(programs, options)
    result = _job.run("learn", programs, given)
    _job.tell(result, shows_programs)
    return CompressionResult(result, names, notation)


def compare(
    programs: _job.Programs, holdout: float | None = None, seed: int = 0, **options: Unpack[CompareOptions]
) -> Comparison:
    """Learn with and without rewrites, as `hemstitch compare` does. The options are those of `learn`.

    `holdout` is the share of the tasks that is not learned from. `seed` draws those, and seeds the learning.
    """
    command = {"compare": {"holdout": holdout, "seed": seed}}
    programs, notation = _trees.as_terms(programs, options)
    programs, given, names = _sympy.as_formulas(programs, {**options, "seed": seed})
    file, seconds = _job.run(command, programs, given)
    _job.tell(file["runs"]["augmented"])
    return Comparison(file, seconds, names, notation)


def suggest(programs: _job.Programs, **options: Unpack[SuggestOptions]) -> Suggestions:
    """For each subterm, the abstraction of highest utility that could stand for it, all from one search.

    It takes those options of `learn` that a syntactic search has, and four more. `min_body_cost` is the least
    cost of a body. A call pays `leaf_fee` for passing a symbol or a variable, and `compound_fee` for passing
    anything else. With `distinct_names`, no call passes one name twice.
    """
    given = dict(options)
    names = ("min_body_cost", "leaf_fee", "compound_fee", "distinct_names")
    demands = {name: given.pop(name) for name in names if name in given}
    found: Suggestions = _job.run({"suggest": demands}, _trees.as_terms(programs, given)[0], given)
    return found
