"""The text of one round: its functions, their calls and the imports. A draft may still be turned down."""

from __future__ import annotations

import ast
import textwrap
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from .._native import StitchException
from . import inlining, naming
from .editing import Editor, place_of_function, place_of_method
from .findings import Extracted, Use
from .importing import STUCK, Imports
from .loading import Loading
from .options import Style
from .plans import Plan
from .reading import Source, Span, Unreadable, count_tokens, parse
from .safety import LeftAlone
from .sharing import Shared
from .sorting import Wanted
from .spelling import Function
from .text import indentation_step, moved
from .units import Global, Unit

if TYPE_CHECKING:
    from .typed import Types

UNWRITABLE = "its text cannot be written in the function's file"
TOO_LONG = "a new line would be longer than the project allows"


@dataclass(eq=False)
class Choice:
    """A plan, with what a person has decided about it, if one has."""

    plan: Plan
    name: str | None = None
    # For the name that a parameter would get, the name that it gets.
    renamed: dict[str, str] | None = None
    # The imports that it may have at the top of the shared module.
    at_top: list[str] | None = None


@dataclass
class Stage:
    """The files as they are when a round begins, and what all its drafts have in common."""

    units: dict[Path, list[Unit]]
    loading: Loading
    shared: Shared | None
    style: Style
    # The words of all the files, and the parameters of their functions.
    words: set[str]
    signatures: naming.Signatures
    types: Types | None = None
    # The files that may come to import the shared module.
    likely_users: Collection[Path] = ()

    @property
    def sources(self) -> dict[Path, Source]:
        return {path: units[0].source for path, units in self.units.items()}

    def parameter_names(self, plan: Plan) -> list[str]:
        """They differ from the globals of the files that have the function or its calls."""
        homes = [self.shared.source] if self.shared and plan.is_shared else []
        sources = [*homes, *(call.source for call in plan.calls)]
        return naming.parameter_names(
            plan, [self.units[own.path] for own in dict.fromkeys(sources)], self.signatures
        )


def described(function: Function, home: Source | None, saves: int) -> Extracted:
    uses = []
    for call, edit in zip(function.plan.calls, function.calls):
        source, (start, _) = call.source, call.site.span
        after = textwrap.dedent(source.indentation(start) + edit.text.strip())
        uses.append(Use(*source.place(start), moved(source, call.site.span, ""), after))
    plan, code = function.plan, textwrap.dedent(function.definition)
    owner = plan.receiver.owner.name if plan.receiver else None
    file = home.name if home else None
    return Extracted(function.name, file, function.parameters, code, saves, uses, owner, plan.needs_lambda)


def _spread(tokens: int, choices: list[Choice], totals: dict[Choice, int]) -> None:
    """Add an even share of `tokens` to the total of each of `choices`."""
    for number, choice in enumerate(choices):
        totals[choice] += tokens // len(choices) + (number < tokens % len(choices))


class Draft:
    """`objections` has the choices that should not be carried out.

    If one of them could not even be written, `is_complete` is false, and the draft has no new text.
    """

    def __init__(self, choices: list[Choice], stage: Stage) -> None:
        self.stage, self._editor = stage, Editor()
        self.functions: dict[Choice, Function] = {}
        self.objections: dict[Choice, str] = {}
        self.homes: dict[Choice, Source] = {}
        # The names that each function's parameters would get if nobody chose them.
        self.guesses: dict[Choice, list[str]] = {}
        # The names that each has imported at the top of the shared module.
        self.at_top: dict[Choice, list[str]] = {}
        self._imports: dict[Source, Imports] = {}
        self._words = set(stage.words)
        shared = [choice.plan for choice in choices if choice.plan.is_shared]
        self._users = {call.source.path for plan in shared for call in plan.calls}
        self._users |= stage.shared.users if stage.shared else set()
        self._at_top: dict[str, Global] = {}
        # For each file, the choices that may change its imports for their code, and for their annotations.
        self._importers: dict[Source, list[Choice]] = defaultdict(list)
        self._annotated: dict[Source, list[Choice]] = defaultdict(list)
        for choice in choices:
            try:
                self._add(choice)
            except LeftAlone as reason:
                self.objections[choice] = str(reason)
        self.is_complete = not self.objections
        # The tokens that each saves, and those that its annotations then take.
        self.saves: dict[Choice, int] = {}
        self.annotations: dict[Choice, int] = {}
        self.sources: dict[Path, Source] = stage.sources
        if self.is_complete:
            self._remove_unused()
            self._write()

    def _imports_of(self, source: Source) -> Imports:
        if source not in self._imports:
            self._imports[source] = Imports(self.stage.units[source.path][0], self.stage.style)
        return self._imports[source]

    def _add(self, choice: Choice) -> None:
        plan, stage = choice.plan, self.stage
        home = stage.shared.source if stage.shared and plan.is_shared else plan.calls[0].source
        uses = [call.site.span[0] for call in plan.calls if call.source is home]
        at = (
            place_of_method(home, plan.receiver.owner, uses)
            if plan.receiver
            else place_of_function(home, uses)
        )
        name = choice.name or naming.function_name(plan, self._words)
        guesses = self.guesses[choice] = stage.parameter_names(plan)
        local = self._share(choice, name) if plan.is_shared else []
        imports, types = self._imports_of(home), None
        if stage.types and plan.is_annotated:
            types = stage.types.signature(plan, imports, at, stage.sources)
            self._annotated[home].append(choice)
        parameters = [(choice.renamed or {}).get(own, own) for own in guesses]
        function = Function(plan, name, parameters, stage.style, local, types)
        try:
            parse(f"if True:\n{function.definition}" if plan.receiver else function.definition)
            function.definition.encode(home.encoding)
        except (SyntaxError, UnicodeError):
            raise LeftAlone(UNWRITABLE) from None
        self.functions[choice], self.homes[choice] = function, home
        self._editor.add(function, home, at)

    def _share(self, choice: Choice, name: str) -> list[str]:
        """Give the files their imports for a shared function. Returns those that it must do itself."""
        plan, shared, local = choice.plan, self.stage.shared, {}
        assert shared is not None
        home = self._imports_of(shared.source)
        home.needed.update(own.name for own in plan.needs)
        self.at_top[choice] = []
        for own in shared.missing(plan.needs):
            wanted = Wanted.of(own.statement)
            likely = self.stage.likely_users if choice.at_top is None else ()
            if (
                self._at_top.get(own.name, own) == own
                and not home.clashes(wanted)
                and (choice.at_top is None or own.name in choice.at_top)
                and shared.can_import_at_top(own, self._users, likely)
            ):
                self._at_top[own.name], home.added[own.name] = own, wanted
                self.at_top[choice].append(own.name)
            else:
                local[own.name] = wanted
        for call in plan.calls:
            if call.source is not shared.source:
                imports, unit = self._imports_of(call.source), call.site.unit
                imports.added[name] = Wanted(shared.name, name)
                imports.moved.update(
                    (unit.nodes[at], unit.globals[at]) for at in call.site.shared if at in unit.globals
                )
        for source in dict.fromkeys([shared.source, *(call.source for call in plan.calls)]):
            self._importers[source].append(choice)
        return home.indented(local, indentation_step(plan.model.site.unit.source))

    def _remove_unused(self) -> None:
        shared = self.stage.shared
        for source, imports in self._imports.items():
            for own in imports.unused():
                assert shared is not None
                is_loaded = own.imported_module == shared.name or own in (
                    *self._at_top.values(),
                    *shared.imports.values(),
                )
                if imports.is_meant_for_others(own):
                    continue
                if imports.can_remove(own, self.stage.loading, is_loaded):
                    imports.removed.add(own.name)
                else:
                    movers = [each for each in self._importers[source] if own in each.plan.needs]
                    self.objections[movers[-1]] = STUCK

    def _write(self) -> None:
        for source, imports in self._imports.items():
            self._editor.imports[source] = imports.edits()
        try:
            changed = self._editor.sources()
        except Unreadable as error:
            raise StitchException(
                f"an internal error made code that does not parse, and nothing was written: {error}"
            ) from None
        self.sources |= {source.path: source for source in changed.values()}
        for choice, function in self.functions.items():
            plain = count_tokens(replace(function, types=None).definition)
            calls = zip(choice.plan.calls, function.calls)
            self.saves[choice] = (
                sum(call.source.tokens(own[:2]) - count_tokens(own.text) for call, own in calls) - plain
            )
            self.annotations[choice] = count_tokens(function.definition) - plain
        for source, imports in self._imports.items():
            plain = imports.tokens(with_annotations=False)
            _spread(-plain, self._importers[source], self.saves)
            _spread(imports.tokens(with_annotations=True) - plain, self._annotated[source], self.annotations)
        self._check(changed)

    def _check(self, changed: dict[Source, Source]) -> None:
        counts = {function.name: len(function.imports) for function in self.functions.values()}
        functions = {
            node.name: (node, counts[node.name])
            for home in dict.fromkeys(self.homes.values())
            for node in ast.walk(changed[home].tree)
            if isinstance(node, ast.FunctionDef) and node.name in counts and node.name not in home.words
        }
        for old, new in changed.items():
            try:
                inlining.check(
                    new.tree,
                    old.tree,
                    {name: own for name, own in functions.items() if name not in old.words},
                )
            except inlining.Mismatch as error:
                raise StitchException(
                    f"{old.name}: an internal error changed the code at line {error}, and nothing was written"
                ) from None

    def too_long(self) -> list[Choice]:
        """The choices that have more lines over the project's limit than the code that they replace."""
        style = self.stage.style

        def count(source: Source, span: Span, text: str | None = None) -> int:
            """The long lines that touch `span`, if that is replaced by `text`."""
            start, end = span
            rest = source.text[end : source.line_starts[source.line_of(end)]]
            return too_wide(source.before(start) + (source.text[start:end] if text is None else text) + rest)

        def too_wide(text: str) -> int:
            return sum(len(line) > style.width for line in text.splitlines())

        def is_worse(function: Function) -> bool:
            model = function.plan.model.site
            return too_wide(function.definition) > count(model.unit.source, model.span) or any(
                count(call.source, edit[:2], edit.text) > count(call.source, edit[:2])
                for call, edit in zip(function.plan.calls, function.calls)
            )

        return [
            choice for choice, function in self.functions.items() if style.is_enforced and is_worse(function)
        ]
