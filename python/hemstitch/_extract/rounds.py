"""The loop: search, choose, edit and check.

The next round reads the new text, so it can build on the last.
"""

from __future__ import annotations

import ast
import itertools
import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .._native import StitchException
from . import inlining, naming
from .choosing import Claims, choose
from .editing import Editor
from .encoding import Symbols, encode
from .findings import Extracted, Findings, Left, Use
from .importing import Imports
from .plans import Limits, Plan
from .project import IMPORTS, Project
from .reading import Source, Unreadable, parse
from .safety import LeftAlone
from .search import Candidate, candidates
from .sharing import Shared
from .spelling import Function
from .text import Edit, moved
from .units import FUNCTIONS, Site, Unit

# The rounds together read about this many tokens. Small code so gets a round for each function, and large
# code two.
TOKENS_FOR_ROUNDS, FEWEST_ROUNDS = 400_000, 2
# In large code, a function must promise one token in this many. The search is much faster for it.
LEAST_SHARE = 30_000
# A search serves many functions, so it gets more than the budget for one.
SEARCH_EFFORT = 1.5
UNWRITABLE = "its text cannot be written in the function's file"


@dataclass
class Settings:
    iterations: int
    max_arity: int
    min_tokens: int
    effort: float
    threads: int
    into: Path | None
    progress: Callable[[str], None]


class Rounds:
    def __init__(
        self, sources: list[Source], project: Project, settings: Settings, findings: Findings
    ) -> None:
        self.project, self.settings, self.findings = project, settings, findings
        self.symbols = Symbols()
        # The units of each file as it was when this round began.
        self.units: dict[Path, list[Unit]] = {}
        for number, source in enumerate(sources):
            settings.progress(f"analysing {number + 1} of {len(sources)} files")
            try:
                self.units[source.path] = encode(source, self.symbols, project)
            except Unreadable as error:
                findings.skipped.append(str(error))
        self.originals = [source for source in sources if source.path in self.units]
        self.sources = {source.path: source for source in self.originals}
        self.taken = {word for source in sources for word in source.words}
        self.signatures: naming.Signatures = defaultdict(list)
        self.imported: set[Path | None] = set()
        for unit in itertools.chain(*self.units.values()):
            if isinstance(unit.node, FUNCTIONS):
                self.signatures[unit.node.name].append([own.arg for own in unit.node.args.args])
            modules = (
                project.imported(unit.source.path, node) for node in unit.nodes if isinstance(node, IMPORTS)
            )
            self.imported.update(
                project.file(unit.source.path, module) for module in itertools.chain(*modules)
            )
        self.scripts = {source.path for source in self.originals if self.is_script(source)}
        self.left: dict[tuple[str, int], str] = {}
        self.fruitless: dict[tuple[str, Path | None], int] = {}

    def is_script(self, source: Source) -> bool:
        """Whether nothing imports the file, as far as can be told."""
        path = source.path
        is_in_package = self.project.package(path) and path.name != "__main__.py"
        return not (
            is_in_package or path in self.imported or "__all__" in source.words or path == self.settings.into
        )

    def run(self) -> None:
        settings, tokens = self.settings, sum(source.tokens() for source in self.originals)
        rounds, done = max(FEWEST_ROUNDS, int(TOKENS_FOR_ROUNDS * settings.effort) // max(tokens, 1)), 0
        for left in range(rounds, 0, -1):
            if done >= settings.iterations:
                break
            settings.progress(f"searching, with {done} functions so far")
            for path, source in self.sources.items():
                if source is not self.units[path][0].source:
                    self.units[path] = encode(source, self.symbols, self.project)
            found, is_complete = candidates(
                [unit for units in self.units.values() for unit in units],
                self.symbols,
                settings.max_arity,
                settings.min_tokens,
                min_saving=max(1, tokens // LEAST_SHARE),
                effort=min(SEARCH_EFFORT * settings.effort, 1e6),
                threads=settings.threads,
            )
            self.findings.is_complete &= is_complete
            if left == rounds and settings.into is None:
                self.suggest(found)
            added = self.round(found, math.ceil((settings.iterations - done) / left))
            done += added
            if not added:
                break
        self.finish()

    def limits(self, editor: Editor) -> Limits:
        noted = Claims()

        def leave(site: Site, reason: str) -> None:
            source = site.unit.source
            if noted.is_free(site) and source.tokens(site.span) >= self.settings.min_tokens:
                noted.take(site)
                self.left.setdefault(source.place(site.span[0]), reason)

        own = self.settings
        return Limits(
            own.max_arity,
            own.min_tokens,
            editor.shared,
            self.scripts,
            editor.is_user,
            leave,
            self.spare(),
            self.fruitless,
        )

    def names(self) -> set[str]:
        """Those of the functions that are in the files so far."""
        return {own.name for own in self.findings.functions if own.file}

    def spare(self) -> dict[Unit, int]:
        names, spare = self.names(), {}
        for unit in itertools.chain(*self.units.values()):
            if isinstance(unit.node, ast.FunctionDef) and unit.node.name in names:
                source, first = unit.source, unit.node.body[0]
                body = source.tokens((source.span(first)[0], source.span(unit.node)[1]))
                spare[unit] = body - isinstance(first, ast.Return) - self.settings.min_tokens
        return spare

    def spelled(
        self, plans: Iterator[Plan], shared: Shared | None
    ) -> Iterator[tuple[Function, str, list[Edit]]]:
        """Each of `plans` that can be written, with its definition and its calls."""
        for plan in plans:
            try:
                imports = shared.local_imports(plan.needs) if shared else []
                function = Function(plan, naming.function_name(plan, self.taken), imports, self.signatures)
                definition = function.definition()
                parse(definition)
                definition.encode(
                    (shared.source if shared and plan.is_shared else plan.calls[0].source).encoding
                )
            except (LeftAlone, SyntaxError, UnicodeError):
                for call in plan.calls:
                    self.left[call.source.place(call.site.span[0])] = UNWRITABLE
                continue
            yield function, definition, [function.call(call) for call in plan.calls]

    def record(
        self, function: Function, definition: str, calls: list[Edit], home: Source | None, saves: int
    ) -> None:
        uses = []
        for call, edit in zip(function.plan.calls, calls):
            source, (start, _) = call.source, call.site.span
            after = textwrap.dedent(source.indentation(start) + edit.text.strip())
            uses.append(Use(*source.place(start), moved(source, call.site.span, ""), after))
        own = Extracted(
            function.name, home.name if home else None, function.parameters, definition, saves, uses
        )
        self.findings.functions.append(own)

    def suggest(self, found: list[Candidate]) -> None:
        """Report what several files could share, if there were a module for it."""
        plans = choose(found, self.limits(Editor(None)), within=False, across=True)
        for function, definition, calls in itertools.islice(
            self.spelled(plans, None), self.settings.iterations
        ):
            self.record(function, definition, calls, None, function.plan.gain)

    def round(self, found: list[Candidate], most: int) -> int:
        """Extract up to `most` functions, and return how many it were."""
        into = self.settings.into
        others = [source for source in self.originals if source.path != into]
        shared = Shared(self.units[into][0], others, self.project) if into else None
        earlier = self.names()
        imports = Imports(shared, earlier) if shared else None
        editor, added = Editor(imports), {}
        plans = choose(found, self.limits(editor), within=True, across=shared is not None)
        for function, definition, calls in itertools.islice(self.spelled(plans, shared), most):
            self.signatures[function.name].append(function.parameters)
            self.record(function, definition, calls, *editor.add(function, definition, calls))
            self.settings.progress(f"planning, at {function.name}")
            added[function.name] = len(function.imports)
        self.settings.progress("checking the changes")
        try:
            changed = editor.sources()
        except Unreadable as error:
            raise StitchException(
                f"an internal error made code that does not parse, and nothing was written: {error}"
            ) from None
        nodes = (
            node for new in changed.values() for node in new.tree.body if isinstance(node, ast.FunctionDef)
        )
        functions = {node.name: (node, added[node.name]) for node in nodes if node.name in added}
        for old, new in changed.items():
            try:
                statements = imports.statements if imports and old.path == into else []
                inlining.check(new.tree, old.tree, functions, statements, earlier)
            except inlining.Mismatch as error:
                raise StitchException(
                    f"{old.name}: an internal error changed the code at line {error}, and nothing was written"
                ) from None
            self.sources[old.path] = new
        return len(added)

    def finish(self) -> None:
        """A function's own body may have become a call since.

        A site that was left alone may have got one after all.
        """
        by_name = {source.name: source for source in self.sources.values()}
        for own in self.findings.functions:
            if own.file is not None:
                source = by_name[own.file]
                node = next(node for node in source.tree.body if getattr(node, "name", None) == own.name)
                own.code = moved(source, source.span(node), "") + "\n"
        extracted = {(use.file, use.line) for own in self.findings.functions if own.file for use in own.sites}
        self.findings.left_alone = [
            Left(*place, reason) for place, reason in sorted(self.left.items()) if place not in extracted
        ]
