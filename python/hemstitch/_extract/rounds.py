"""The loop: search, choose, edit and check.

The next round reads the new text, so it can build on the last.
"""

from __future__ import annotations

import ast
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from . import naming
from .choosing import Claims, choose
from .context import Knowledge
from .copies import IN_CLASS, IN_FUNCTION, Copies
from .drafting import TOO_LONG, Choice, Draft, Stage, described
from .encoding import Symbols, encode
from .findings import Findings, Left
from .loading import Loading
from .options import Options, Style
from .plans import Limits, Plan
from .reading import Place, Source, Unreadable
from .recipes import Recipe, recipes
from .search import Candidate, candidates
from .sharing import Shared
from .spelling import Function
from .syntax import FUNCTIONS, first_line, statements
from .text import moved
from .units import Site, Unit

if TYPE_CHECKING:
    from .typed import Types

# The rounds together read about this many tokens. Small code so gets a round for each function, and large
# code two.
TOKENS_FOR_ROUNDS, FEWEST_ROUNDS = 400_000, 2
# In large code, a function must promise one token in this many. The search is much faster for it.
LEAST_SHARE = 30_000
# A search serves many functions, so it gets more than the budget for one.
SEARCH_EFFORT = 1.5
TOO_LITTLE = "it saves too little once its imports are counted"


def _types(knowledge: Knowledge, findings: Findings) -> Types | None:
    """Loading mypy takes a moment, so a run on code without annotations does without it."""
    try:
        from .typed import Types
    except ImportError as error:
        findings.warnings.append(f"new functions have no annotations, as mypy cannot be loaded: {error}")
        return None
    return Types(knowledge.project, findings.warnings)


class Rounds:
    def __init__(
        self,
        sources: list[Source],
        knowledge: Knowledge,
        options: Options,
        style: Style,
        findings: Findings,
        progress: Callable[[str], None],
    ) -> None:
        self.knowledge, self.options, self.style = knowledge, options, style
        self.findings, self.progress = findings, progress
        self.into = None if options.into is None else Path(options.into).resolve()
        self.symbols = Symbols()
        # The units of each file as it was when this round began.
        self.units: dict[Path, list[Unit]] = {}
        for number, source in enumerate(sources):
            progress(f"analysing {number + 1} of {len(sources)} files")
            try:
                self.units[source.path] = encode(source, self.symbols, knowledge)
            except Unreadable as error:
                findings.skipped.append(str(error))
        self.originals = [source for source in sources if source.path in self.units]
        self.sources = {source.path: source for source in self.originals}
        self.words = {word for source in sources for word in source.words} | set(knowledge.survey.definitions)
        self.signatures: naming.Signatures = defaultdict(list)
        for unit in self.all_units():
            if isinstance(unit.node, FUNCTIONS):
                self.signatures[unit.node.name].append([own.arg for own in unit.node.args.args])
            else:
                findings.warnings += unit.context.directives.warnings
        self.copies = Copies([units[0].context for units in self.units.values()], options)
        self.left: dict[Place, str] = {}
        self.fruitless: dict[tuple[str, Path | None], int] = {}
        # The sites of the functions that were turned down, by their place and their tokens.
        self.refused: dict[tuple[Place, int], str] = {}
        # For each function in the files, how to make it again.
        self.recipes: list[Recipe] = []
        is_annotated = any(unit.is_annotated for unit in self.all_units())
        self.types = _types(knowledge, findings) if is_annotated else None

    def all_units(self) -> Iterator[Unit]:
        return itertools.chain(*self.units.values())

    def stage(self) -> Stage:
        """Begin a round."""
        for path, source in self.sources.items():
            if source is not self.units[path][0].source:
                self.units[path] = encode(source, self.symbols, self.knowledge)
        loading = Loading(self.knowledge.survey, dict(self.sources))
        shared = Shared(self.units[self.into][0], loading) if self.into else None
        return Stage(self.units, loading, shared, self.style, self.words, self.signatures, self.types)

    def run(self) -> None:
        options, tokens = self.options, sum(source.tokens() for source in self.originals)
        rounds = max(FEWEST_ROUNDS, int(TOKENS_FOR_ROUNDS * options.effort) // max(tokens, 1))
        self.findings.copies = self.copies.findings() if options.iterations else []
        for left in range(rounds, 0, -1):
            if (wanted := options.iterations - len(self.recipes)) <= 0:
                break
            self.progress(f"searching, with {len(self.recipes)} functions so far")
            stage = self.stage()
            found, is_complete = candidates(
                list(self.all_units()),
                self.symbols,
                options.max_arity,
                options.min_tokens,
                min_saving=max(1, tokens // LEAST_SHARE),
                effort=min(SEARCH_EFFORT * options.effort, 1e6),
                threads=options.threads,
            )
            self.findings.is_complete &= is_complete
            if left == rounds and self.into is None:
                self.suggest(found, stage)
            if not self.round(found, stage, math.ceil(wanted / left), wanted):
                break

    def limits(self, stage: Stage) -> Limits:
        noted = Claims()

        def leave(site: Site, reason: str) -> None:
            if site.tokens < self.options.min_tokens:
                return
            self.findings.holds_back_fragments |= reason in (IN_CLASS, IN_FUNCTION)
            if noted.is_free(site):
                noted.take(site)
                self.left.setdefault(site.place, reason)

        users = set(stage.shared.users) if stage.shared else set()
        return Limits(
            self.options,
            self.style,
            stage.shared,
            users,
            self.copies,
            leave,
            self.spare(),
            self.fruitless,
            self.refused,
        )

    def spare(self) -> dict[Unit, int]:
        names, spare = {own.name for own in self.recipes}, {}
        for unit in self.all_units():
            if isinstance(unit.node, ast.FunctionDef) and unit.node.name in names:
                source, first = unit.source, unit.node.body[0]
                body = source.tokens((source.span(first)[0], source.span(unit.node)[1]))
                spare[unit] = body - isinstance(first, ast.Return) - self.options.min_tokens
        return spare

    def suggest(self, found: list[Candidate], stage: Stage) -> None:
        """Report what several files could share, if there were a module for it."""
        plans = choose(found, self.limits(stage), within=False, across=True)
        for plan in itertools.islice(plans, self.options.iterations):
            function = Function(
                plan, naming.function_name(plan, self.words), stage.parameter_names(plan), self.style
            )
            self.findings.functions.append(described(function, None, plan.gain))

    def round(self, found: list[Candidate], stage: Stage, share: int, most: int) -> bool:
        """Extract `share` functions, or in annotated code up to `most`. Returns whether any was tried."""
        limits = self.limits(stage)
        homes = ({unit.source.path for unit in own.homes} for own in found if stage.shared)
        stage.likely_users = {path for paths in homes if len(paths) > 1 for path in paths}
        plans: list[Plan] = []
        for plan in choose(found, limits, within=True, across=stage.shared is not None):
            plans.append(plan)
            limits.users.update(call.source.path for call in plan.calls if plan.is_shared)
            self.progress(f"planning function {len(self.recipes) + len(plans)}")
            # Each round of annotated code costs runs of mypy, so there are few of those.
            if len(plans) >= (most if any(own.is_annotated for own in plans) else share):
                break
        choices = [Choice(plan) for plan in plans]
        while choices:
            self.progress("checking the changes")
            draft = Draft(choices, stage)
            if not (objections := self.objections(draft)):
                self.accept(draft)
                break
            for choice, reason in objections.items():
                for site in (call.site for call in choice.plan.calls):
                    self.refused[site.place, site.tokens] = self.left[site.place] = reason
            choices = [choice for choice in choices if choice not in objections]
        return bool(plans)

    def objections(self, draft: Draft) -> dict[Choice, str]:
        """Why some of the draft's functions must go. mypy is asked last, as it takes longest."""
        if draft.objections:
            return draft.objections
        least = max(self.options.min_saving, 1)
        found = {choice: TOO_LITTLE for choice, saves in draft.saves.items() if saves < least}
        found |= dict.fromkeys(draft.too_long(), TOO_LONG)
        if found or self.types is None:
            return found
        return self.types.objections(draft)

    def accept(self, draft: Draft) -> None:
        self.recipes += recipes(draft, self.recipes)
        self.sources = draft.sources
        for choice, function in draft.functions.items():
            self.words.add(function.name)
            self.signatures[function.name].append(function.parameters)
            own = described(function, draft.homes[choice], draft.saves[choice])
            self.findings.functions.append(replace(own, annotations=draft.annotations[choice]))

    def finish(self) -> None:
        """A function's own body may have become a call since.

        A site that was left alone may have got one after all.
        """
        by_name = {source.name: source for source in self.sources.values()}
        for own in self.findings.functions:
            if own.file is not None:
                source = by_name[own.file]
                node = next(
                    node for node in statements(source.tree) if getattr(node, "name", None) == own.name
                )
                start = source.line_starts[first_line(node) - 1] + node.col_offset
                own.code = moved(source, (start, source.span(node)[1]), "") + "\n"
        extracted = {(use.file, use.line) for own in self.findings.functions if own.file for use in own.sites}
        self.findings.left_alone = [
            Left(*place, reason) for place, reason in sorted(self.left.items()) if place not in extracted
        ]
