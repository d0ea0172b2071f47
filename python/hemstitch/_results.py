"""What the calls return. All of it is plain data, so it pickles."""

from __future__ import annotations

import html
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from json import dumps, loads
from typing import Any, Literal, NamedTuple, TypedDict, overload

from . import _evaluate, _libraries, _native, _sympy
from ._dreamcoder import NameMapping, dreamcoder_to_stitch
from ._running import wait
from ._sexpr import InvalidAbstractionException, dc_to_stitch_vars, parse, show_sexpr, strip_lambdas
from ._trees import Notation, Tree

# How a search or a run ended. Only "complete" means that it ran to its end.
Ending = Literal["complete", "match_limit", "step_limit", "time_limit", "interrupted"]


class _Learned:
    """Remembers the result that it is from. That is in a slot, so `vars` and `asdict` do not show it."""

    __slots__ = ("_notation", "_source")
    _source: dict[str, Any]
    _notation: Notation


@dataclass(repr=False, unsafe_hash=True)
class Abstraction(_Learned):
    """A function. `#0` in its body is its first argument. The last two fields are for grammars.

    One that comes from a result also tells `rewrite` how it was learned.
    """

    name: str
    body: str
    arity: int
    tdfa_annotation: dict[str, Any] | None = field(default=None, compare=False)
    variable_types: list[str] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.body.startswith("#(lambda"):
            raise InvalidAbstractionException("this body is an invention; use Abstraction.from_dreamcoder")

    def __repr__(self) -> str:
        return f"{self.name}({','.join(f'#{index}' for index in range(self.arity))}) := {self.body}"

    @property
    def type(self) -> str | None:
        """Its type, such as `int -> list(int) -> int`, if it was learned with types."""
        entries = getattr(self, "_source", {}).get("abstractions", [])
        return next(
            (own.get("type") for own in entries if (own["name"], own["body"]) == (self.name, self.body)), None
        )

    @property
    def tree(self) -> Tree:
        """Its body as nested tuples, or as lists if the programs came as those."""
        return getattr(self, "_notation", Notation()).tree(self.body)

    @property
    def inlined(self) -> str:
        """Its body with the calls of other abstractions written out."""
        library = _libraries.without_programs(getattr(self, "_source", {"abstractions": []}))
        return _native.inline(dumps(library), self.body)

    @staticmethod
    def from_dreamcoder(name: str, dreamcoder_abstraction: str, name_mapping: NameMapping) -> Abstraction:
        """An invention such as `#(lambda (f $0))`, with a parameter for each outer lambda."""
        if not dreamcoder_abstraction.startswith("#"):
            raise InvalidAbstractionException(f"an invention starts with `#`: {dreamcoder_abstraction}")
        body, arity = strip_lambdas(parse(dreamcoder_to_stitch(dreamcoder_abstraction[1:], name_mapping)))
        return Abstraction(name, show_sexpr(dc_to_stitch_vars(body, 0, arity)), arity)


def abstraction_of(
    file: dict[str, Any], entry: Mapping[str, Any], notation: Notation | None = None
) -> Abstraction:
    """The abstraction `entry` of the result `file`."""
    abstraction = Abstraction(
        entry["name"],
        entry["body"],
        entry["arity"],
        entry.get("tdfa_annotation"),
        entry.get("variable_types"),
    )
    abstraction._source, abstraction._notation = file, notation or Notation()
    return abstraction


@dataclass(frozen=True)
class Candidate:
    """What an objective scores: a library, whose last abstraction is on trial, and its programs."""

    abstractions: list[Abstraction]
    programs: list[str]
    tasks: list[int]
    corpus_cost: int
    library_cost: int


class Step(NamedTuple):
    """What adding one abstraction to the library did."""

    name: str
    # What it saved, less the cost of its body.
    utility: int
    num_uses: int
    # What the programs cost afterwards.
    final_cost: int
    # How its search ended. It is `None` if a beam chose it for the sake of the whole library.
    ending: Ending | None


class Leaves(TypedDict):
    """A range of a program's symbols and variables, counted from the left. `end` is not in it."""

    start: int
    end: int


class Site(TypedDict):
    """A subterm of the program at the position `program`."""

    program: int
    leaves: Leaves


class Suggestion(TypedDict):
    """An abstraction that is the best at one of its `sites` or more."""

    body: str
    # For each parameter, "S" if it takes only names, and else "M".
    variable_types: list[str]
    utility: int
    sites: list[Site]


class Suggestions(TypedDict):
    """What `suggest` found, best first. Unless the `ending` is "complete", a site may have a better one."""

    abstractions: list[Suggestion]
    ending: Ending


class _Report:
    """The contents of a result file, and the ways to show them."""

    def __init__(self, json: dict[str, Any], seconds: list[float] | None = None) -> None:
        self.json = json
        self._seconds = seconds or []

    def _render(self, form: str) -> str:
        return _native.render(dumps(self.json), form, self._seconds)

    def __str__(self) -> str:
        return self._render("text")

    def html(self) -> str:
        """The report page."""
        return self._render("html")

    def dot(self) -> str:
        """The dependency graph, for Graphviz."""
        return self._render("dot")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles away from the notebook's.
        return (
            f'<iframe srcdoc="{html.escape(self.html())}" style="width:100%;height:40em;border:0"></iframe>'
        )


class _Rewritten(_Report):
    def __init__(
        self,
        json: dict[str, Any],
        names: _sympy.Names | None = None,
        notation: Notation | None = None,
        abstractions: list[dict[str, Any]] | None = None,
    ) -> None:
        """`abstractions` is the whole library, if `json` lists only a part of it."""
        super().__init__(json)
        self.rewritten: list[str] = json["rewritten"]
        self._names, self._notation, self._abstractions = names or {}, notation or Notation(), abstractions

    @property
    def trees(self) -> list[Tree]:
        """The rewritten programs as nested tuples, or as lists if they came as those."""
        return [self._notation.tree(program) for program in self.rewritten]

    @property
    def original(self) -> list[str]:
        """The programs as they came."""
        return list(self.json["original"])

    @property
    def original_cost(self) -> int:
        return int(self.json["original_cost"])

    @property
    def final_cost(self) -> int:
        """What the rewritten programs cost, without the library."""
        return int(self.json["final_cost"])

    @property
    def library_cost(self) -> int:
        return int(self.json["library_cost"])

    @property
    def ratio(self) -> float:
        """The original cost over that of the rewritten programs and the library together."""
        return max(self.original_cost, 1) / max(self.final_cost + self.library_cost, 1)

    @property
    def ending(self) -> Ending:
        """How the run ended. It is "complete" only if every search ran to its end."""
        ending: Ending = self.json["ending"]
        return ending

    @property
    def steps(self) -> list[Step]:
        """The figures of each abstraction, in the order of the library."""
        return [Step(*(entry.get(key) for key in Step._fields)) for entry in self.json["abstractions"]]

    @property
    def sources(self) -> dict[str, str]:
        """The rewritten text of each file by its name. It is empty unless the corpus is Scheme."""
        return {file["name"]: file["rewritten"] for file in self.json.get("scheme", {}).get("files", [])}

    @property
    def formulas(self) -> list[str]:
        """The rewritten formulas as text. It is empty unless the corpus is of formulas."""
        return [formula["rewritten"] for formula in self.json.get("infix", {}).get("formulas", [])]

    @property
    def expressions(self) -> list[Any]:
        """The rewritten formulas as SymPy expressions, in which each abstraction is an undefined function."""
        return _sympy.expressions(self.json, self._names)

    @property
    def functions(self) -> dict[Any, Any]:
        """For each undefined function of `expressions`, the `sympy.Lambda` that it stands for.

        Each may call only those before it.
        """
        return _sympy.functions(self.json, self._names)

    @property
    def production_weights(self) -> dict[str, float] | None:
        """Under `objective="bayes"`, the fitted log weight of each primitive and abstraction, and of `$`."""
        weights: dict[str, float] | None = self.json.get("production_weights")
        return weights

    def _library(self) -> dict[str, Any]:
        return _libraries.without_programs(
            self.json | {"abstractions": self._abstractions or self.json["abstractions"]}
        )

    @overload
    def inline(self, program: str) -> str: ...
    @overload
    def inline(self, program: Tree) -> Tree: ...
    def inline(self, program: Tree) -> Tree:
        """`program` with its calls of this library written out. Text gives text, and a tree gives a tree."""
        notation = Notation(numbers=dict(self._notation.numbers))
        text = _native.inline(dumps(self._library()), notation.text(program))
        return text if isinstance(program, str) else notation.tree(text)

    def run(self, program: Tree | Abstraction, primitives: Mapping[Any, Any], *arguments: Any) -> Any:
        """The value of `program`, which may call this library, for these `arguments`.

        `primitives` has a value for each symbol. A function may take its arguments at once or one at a time.
        Numbers, strings and `if` need no entry. If the program has free variables, the first arguments are
        `$0`, `$1` and so on.
        """
        library = self._library()
        text = program.name if isinstance(program, Abstraction) else Notation().text(program)
        return _evaluate.run(
            _native.respell(dumps(library), text), library["abstractions"], primitives, arguments
        )

    def log_prior(self, program: Tree, request: str | None = None) -> float:
        """The log probability of `program` under `production_weights`, in DreamCoder's grammar.

        `request` is the type that is asked for, such as `"list(int) -> int"`. The default is its own type.
        """
        return _native.log_prior(dumps(self._library()), Notation().text(program), request)

    def summary(self, show_inlined: bool = False) -> str:
        """What the command prints. `show_inlined` adds each abstraction with its helpers written out."""
        return self._render("inlined" if show_inlined else "text")

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the Scheme files into `folder`, or the formulas to a Python file of that name."""
        _native.export(dumps(self.json), os.fspath(folder))

    def verify(self) -> str:
        """Raise `StitchException` unless every program equals its original and every figure is right.

        Returns the verdict, which says what was trusted and what was not checked.
        """
        return wait(_native.verify(dumps(self.json)))


class RewriteResult(_Rewritten):
    """Programs rewritten with a given library: `rewritten`, and the result file as `json`."""


class CompressionResult(_Rewritten):
    """A learned library: `abstractions`, `rewritten`, and the result file as `json`."""

    def __init__(
        self, json: dict[str, Any], names: _sympy.Names | None = None, notation: Notation | None = None
    ) -> None:
        super().__init__(json, names, notation)
        self.abstractions = [abstraction_of(json, entry, notation) for entry in json["abstractions"]]

    def edit(
        self, rename: Mapping[str, str] | None = None, drop: Iterable[str] = (), prune: bool = False
    ) -> CompressionResult:
        """This result with its library changed, as by `hemstitch edit`. `rename` maps old names to new."""
        drop = [drop] if isinstance(drop, str) else list(drop)
        edited = wait(_native.edit(dumps(self.json), list((rename or {}).items()), drop, prune))
        result = CompressionResult(loads(edited), self._names, self._notation)
        for message in result.json["warnings"]:
            if message not in self.json.get("warnings", ()):
                warnings.warn(message, stacklevel=2)
        return result


class Comparison(_Report):
    """The `runs` of `compare` by name, the `seconds` that each took, and the comparison file as `json`."""

    def __init__(
        self,
        json: dict[str, Any],
        seconds: list[float],
        names: _sympy.Names | None = None,
        notation: Notation | None = None,
    ) -> None:
        super().__init__(json, seconds)
        self.runs = {name: CompressionResult(run, names, notation) for name, run in json["runs"].items()}
        self.seconds = dict(zip(self.runs, seconds))

    @property
    def revealed(self) -> dict[str, list[str]]:
        """For each run, the names of the abstractions that only rewrites revealed."""
        return {name: run.json["revealed"] for name, run in self.runs.items()}

    @property
    def held_out_costs(self) -> dict[str, int]:
        """For each run, what the held-out programs cost with its library. It is empty without a `holdout`."""
        runs = self.runs.items()
        return {name: run.json["holdout"]["final_cost"] for name, run in runs if "holdout" in run.json}
