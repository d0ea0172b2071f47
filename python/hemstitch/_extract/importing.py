"""The imports that one file gets and loses in a round."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator

from .context import Context
from .loading import Loading
from .options import Style
from .reading import count_tokens
from .sorting import Block, Wanted, is_plain
from .syntax import (
    IMPORTS,
    Import,
    annotations_of,
    bound_by,
    dotted,
    is_for_types,
    last_line,
    leading,
    text_of,
)
from .text import Edit, blank_lines, indentation_step, start_of
from .units import Global, Unit

STUCK = "an import would be left unused, and cannot be removed"


def _names_in_strings(node: ast.AST) -> Iterator[str]:
    """The words of the strings in `node` that stand for names: in annotations, `cast` and `__all__`."""
    parts = annotations_of(node)
    if isinstance(node, ast.AnnAssign):
        parts = [node.annotation]
    elif isinstance(node, ast.Call) and dotted(node.func)[-1:] in (["cast"], ["TypeVar"]):
        parts = [*node.args[:1], *(own.value for own in node.keywords)]
    if isinstance(node, (ast.Assign, ast.AugAssign, ast.AnnAssign)) and node.value:
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        parts += [node.value] if dotted(targets[0]) == ["__all__"] else []
    texts = (text_of(own) for part in parts for own in ast.walk(part))
    return (word for text in texts if text for word in re.findall(r"\w+", text))


class Imports:
    def __init__(self, unit: Unit, style: Style) -> None:
        """`unit` is the module's own."""
        self.unit, self.source, self.style = unit, unit.source, style
        self.context: Context = unit.context
        self.project = self.context.knowledge.project
        self.nodes: list[Import] = [node for node in leading(self.source.tree) if isinstance(node, IMPORTS)]
        # What it gets for its code, for its annotations, and for those under `if TYPE_CHECKING:`. Each is by
        # the name that it binds.
        self.added: dict[str, Wanted] = {}
        self.for_annotations: dict[str, Wanted] = {}
        self.for_types: dict[str, Wanted] = {}
        # How the file spells `TYPE_CHECKING`.
        self.type_checking = "TYPE_CHECKING"
        self.removed: set[str] = set()
        # The mentions of imported names that move to the shared module, and the names that new code mentions.
        self.moved: dict[ast.AST, Global] = {}
        self.needed: set[str] = set()

    def clashes(self, wanted: Wanted) -> bool:
        """Whether the file gets something else of that name in this round.

        The modules may differ, as `typing` and `collections.abc` both have `Callable`.
        """
        earlier = (self.for_types | self.for_annotations | self.added).get(wanted.bound, wanted)
        return (earlier.name, earlier.alias) != (wanted.name, wanted.alias)

    def unused(self) -> list[Global]:
        """The imports that only the code which moves had used."""
        used = set(self.needed)
        for node in ast.walk(self.source.tree) if self.moved else ():
            if isinstance(node, ast.Name):
                used.update([] if node in self.moved else [node.id])
            else:
                used.update(_names_in_strings(node))
        names = {
            bound_by(alias) for node in self.unit.nodes if isinstance(node, IMPORTS) for alias in node.names
        }
        return [own for own in dict.fromkeys(self.moved.values()) if own.name in names - used]

    def is_meant_for_others(self, own: Global) -> bool:
        """Whether it is written `import a as a`, which tells a linter that it is there to be passed on."""
        aliases = (alias for node in self.nodes for alias in node.names if bound_by(alias) == own.name)
        is_package = self.source.path.name == "__init__.py"
        return not is_package and any(alias.asname == alias.name for alias in aliases)

    def can_remove(self, own: Global, loading: Loading, is_loaded_anyway: bool) -> bool:
        """Whether nothing reads the name from outside, and its module can be loaded later or stays loaded."""
        source = self.source
        nodes = [node for node in self.nodes if own.name in map(bound_by, node.names)]
        if (
            len(nodes) != 1
            or not is_plain(source, nodes[0])
            or not self._has_own_lines()
            or source.path.name == "__init__.py"
            or self.unit.is_reflective
            or self.context.knowledge.survey.is_read(source.path, own.name)
            # A doctest runs among the module's names.
            or re.search(rf"^\s*(?:>>>|\.\.\.) .*\b{own.name}\b", source.text, re.MULTILINE)
        ):
            return False
        others = [bound_by(alias) for alias in nodes[0].names if bound_by(alias) != own.name]
        member = f"{own.imported_module}.{Wanted.of(own.statement).name}"
        module = member if self.project.file(source.path, member) else own.imported_module
        # State of the project, such as a registry, may be reached through any module that has it.
        name, survey = member.rpartition(".")[2], self.context.knowledge.survey
        is_variable = (
            module != member and isinstance(nodes[0], ast.ImportFrom) and name not in survey.definitions
        )
        is_ours = self.project.file(source.path, module) and module != self.project.shared_module
        if is_variable and is_ours and not name.isupper():
            return False
        stays = isinstance(nodes[0], ast.ImportFrom) and module != member and set(others) - self.removed
        return is_loaded_anyway or bool(stays) or loading.is_quiet(source.path, module)

    def _has_own_lines(self) -> bool:
        """Whether no statement at the start of the file shares a line with the next."""
        body = self.source.tree.body[: len(leading(self.source.tree)) + 1]
        return all(last_line(a) < b.lineno for a, b in zip(body, body[1:]))

    def _block(self, nodes: list[Import], wanted: dict[str, Wanted], indentation: str = "") -> Block:
        block = Block(self.source, nodes, self.project, self.style, indentation)
        block.remove(self.removed)
        for own in sorted(wanted.values(), key=repr):
            block.add(own.node(self.source, self.project))
        return block

    def tokens(self, with_annotations: bool) -> int:
        """Those that the file gains."""
        edits = self.edits(with_annotations)
        return sum(count_tokens(edit.text) - self.source.tokens(edit[:2]) for edit in edits)

    def edits(self, with_annotations: bool = True) -> list[Edit]:
        source, start = self.source, leading(self.source.tree)
        edits, later = self._for_types() if with_annotations else ([], "")
        added = (self.for_annotations if with_annotations else {}) | self.added
        if not self._has_own_lines():
            nodes = (own.node(source, self.project) for own in added.values())
            end = source.span(start[-1])[1]
            return [Edit(end, end, "".join(f"; {ast.unparse(node)}" for node in nodes)), *edits]
        block = self._block(self.nodes, added)
        at = source.line_starts[last_line(start[-1])] if start else start_of(source, 0)
        if self.nodes:
            return [*block.edits(), *[Edit(at, at, f"\n{later}")] * bool(later), *edits]
        text = "\n".join(filter(None, ["".join(block.statements()), later]))
        if not text:
            return edits
        following = source.tree.body[len(start) :]
        gap = 0 if not following else 2 if hasattr(following[0], "decorator_list") else 1
        rest = source.text[at:]
        gap -= rest[: len(rest) - len(rest.lstrip())].count("\n")
        return [Edit(at, at, blank_lines(source, at, int(bool(start))) + text + "\n" * gap), *edits]

    def _for_types(self) -> tuple[list[Edit], str]:
        """The edits to the file's `if TYPE_CHECKING:`, or else the text of a new one."""
        source = self.source
        wanted = {name: own for name, own in self.for_types.items() if name not in self.added}
        if not wanted:
            return [], ""
        for node in source.tree.body:
            if isinstance(node, ast.If) and is_for_types(node):
                nodes = [own for own in leading(ast.Module(node.body, [])) if isinstance(own, IMPORTS)]
                if nodes and all(source.starts_line(source.span(own)[0]) for own in node.body):
                    indentation = source.indentation(source.span(nodes[0])[0])
                    return list(self._block(nodes, wanted, indentation).edits()), ""
        return [], f"if {self.type_checking}:\n" + "".join(self.indented(wanted, indentation_step(source)))

    def indented(self, wanted: dict[str, Wanted], indentation: str) -> list[str]:
        """The statements of a new block of imports in this file."""
        return self._block([], wanted, indentation).statements()
