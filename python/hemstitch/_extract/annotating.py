"""Writes mypy's types as annotations, with the names and in the manner of the file that gets them."""

from __future__ import annotations

import ast
import builtins
import collections.abc
import re

from mypy import nodes, types
from mypy.maptype import map_instance_to_supertype
from mypy.types import Type, get_proper_type

from .checking import Checked
from .importing import Imports
from .inferring import ANY, Callable, Inference
from .plans import Plan
from .project import is_standard
from .reading import Source
from .safety import LeftAlone
from .sorting import Wanted
from .syntax import FUNCTIONS, IMPORTS, annotations_of, bound_by, dotted, statements

UNSPELLABLE = "a type has no name in the function's file"
# What `typing` calls the classes that older code does not subscript.
OLD_CLASSES = ("Dict", "FrozenSet", "List", "Set", "Tuple", "Type")
OLD_NAMES = {
    **{f"builtins.{name.lower()}": name for name in OLD_CLASSES},
    **{"re.Match": "Match", "re.Pattern": "Pattern", "collections.deque": "Deque"},
}
# These modules' generic classes can be subscripted when the program runs, and not only in a stub.
SUBSCRIPTABLE = ("builtins", "collections", "re", "typing")


def _has_future(source: Source) -> bool:
    nodes = (node for node in source.tree.body if getattr(node, "module", None) == "__future__")
    return any(own.name == "annotations" for node in nodes for own in getattr(node, "names", ()))


def _abstract(name: str) -> str:
    """What `collections.abc` calls a class of `typing`, or nothing if it does not have it."""
    return "Set" if name == "AbstractSet" else name * (name != "Set" and name in collections.abc.__all__)


class Annotator:
    """It writes for the file of `imports`, at the offset `at`, and adds the imports that it needs there."""

    def __init__(self, plan: Plan, imports: Imports, at: int, checked: Checked) -> None:
        self.plan, self.imports, self.at, self.checked = plan, imports, at, checked
        self.home, model = imports.source, plan.model.site.unit.source
        written = [own for node in statements(self.home.tree) for own in annotations_of(node)]
        # A file without annotations follows the one that the function comes from.
        self.example = self.home if written else model
        written = written or [own for node in statements(model.tree) for own in annotations_of(node)]
        is_empty = not any(hasattr(node, "body") for node in self.home.tree.body)
        if is_empty and _has_future(model) and not _has_future(self.home):
            imports.for_annotations["annotations"] = Wanted("__future__", "annotations")
        self.is_lazy = _has_future(self.home) or "annotations" in imports.for_annotations
        parts = [part for own in written for part in ast.walk(own)]
        generics = {
            word for own in parts if isinstance(own, ast.Subscript) for word in dotted(own.value)[-1:]
        }
        is_modern, has_bars = _has_future(self.example), any(isinstance(own, ast.BinOp) for own in parts)
        # It writes `List[int]` and `Optional[int]` only where the file has those and nothing newer.
        has_new_classes = is_modern or any(name.lower() in generics for name in OLD_CLASSES)
        self.has_old_classes = not has_new_classes and not generics.isdisjoint(
            [*OLD_CLASSES, "Optional", "Union"]
        )
        self.has_old_unions = not (is_modern or has_bars) and (self.has_old_classes or "Optional" in generics)
        # `int | None` fails to run before Python 3.10.
        self.has_bars = has_bars and not is_modern
        # What its own annotations evaluate when the program runs.
        self.evaluated = {".".join(dotted(own)) for own in parts if self.example is self.home}
        # The annotation that is being written cannot be evaluated where it stands.
        self._is_forward = False

    def signature(self) -> tuple[list[str], str]:
        """The annotations of the parameters, and that of the result. That of `self` is empty."""
        inference = Inference(self.plan, self.checked)
        count = len(self.plan.inputs) + len(self.plan.parameters)
        copied = self._copied() if inference.is_skipped() and not self.plan.is_shared else {}
        copied |= {0: ""} if self.plan.receiver else {}
        parameters = [
            copied[number] if number in copied else self._quoted(self._text(own))
            for number, own in enumerate(inference.parameters())
        ]
        if count in copied:
            return parameters, copied[count]
        results = [self._text(own) for own in inference.results()]
        result = results[0] if len(results) == 1 else self._generic("builtins.tuple", results)
        return parameters, self._quoted(result)

    def _copied(self) -> dict[int, str]:
        """The annotations of the first site's function that fit, by the number of the parameter.

        That of the result comes after the last.
        """
        plan, call = self.plan, self.plan.calls[0]
        node = call.site.unit.node
        if not isinstance(node, FUNCTIONS):
            return {}
        declared = {
            own.arg: own.annotation
            for own in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)
        }
        found = {number: declared.get(call.own[own].name) for number, own in enumerate(plan.inputs)}
        found[len(plan.inputs) + len(plan.parameters)] = node.returns if plan.model.is_tail else None
        return {number: ast.unparse(own) for number, own in found.items() if own}

    def _quoted(self, text: str) -> str:
        is_quoted, self._is_forward = self._is_forward and not self.is_lazy, False
        return '"' + text.replace('"', "'") + '"' if is_quoted else text

    def _text(self, own: Type | Callable) -> str:
        if isinstance(own, Callable):
            operands = "..." if own.operands is None else f"[{', '.join(map(self._text, own.operands))}]"
            return self._generic("typing.Callable", [operands, self._text(own.result)])
        if isinstance(own, types.TypeAliasType) and own.alias and self._is_importable(own.alias.fullname):
            return self._generic(own.alias.fullname, list(map(self._text, own.args)))
        if isinstance(own, types.TypeAliasType) and own.is_recursive:
            return self._text(ANY)
        return self._proper(get_proper_type(own))

    def _proper(self, own: types.ProperType) -> str:
        if isinstance(own, types.Instance):
            return self._instance(own)
        if isinstance(own, types.UnionType):
            return self._union(own)
        if isinstance(own, types.NoneType):
            return "None"
        if isinstance(own, types.TupleType):
            if own.partial_fallback.type.fullname != "builtins.tuple":
                return self._instance(own.partial_fallback)
            return self._generic("builtins.tuple", list(map(self._text, own.items)) or ["()"])
        if isinstance(own, types.LiteralType):
            is_text = own.fallback.type.fullname == "builtins.str" and re.fullmatch(
                r"[\w .-]*", str(own.value)
            )
            return (
                self._generic("typing.Literal", [f'"{own.value}"'])
                if is_text
                else self._instance(own.fallback)
            )
        if isinstance(own, types.TypedDictType) and not own.is_anonymous():
            return self._instance(own.fallback)
        if isinstance(own, types.TypeType):
            return self._generic("builtins.type", [self._text(own.item)])
        if isinstance(own, types.FunctionLike):
            return self._function(own)
        if isinstance(own, types.TypeVarType):
            return (
                self._name(own.fullname) if self._is_importable(own.fullname) else self._text(own.upper_bound)
            )
        is_never = isinstance(own, types.UninhabitedType) and not own.ambiguous
        return self._name("typing.NoReturn" if is_never else "typing.Any")

    def _function(self, own: types.FunctionLike) -> str:
        if own.is_type_obj():
            info = own.type_object()
            return self._generic(
                "builtins.type", [self._instance(types.Instance(info, [ANY] * len(info.type_vars)))]
            )
        if not isinstance(own, types.CallableType) or own.variables:
            return self._text(Callable(None, ANY))
        is_plain = all(kind.is_positional() for kind in own.arg_kinds)
        return self._text(Callable(own.arg_types if is_plain else None, own.ret_type))

    def _instance(self, own: types.Instance) -> str:
        """A class that cannot be imported is written as its first base that can."""
        info = next(base for base in own.type.mro if self._is_importable(base.fullname))
        arguments = list(map(self._text, map_instance_to_supertype(own, info).args))
        return self._generic(info.fullname, arguments + ["..."] * (info.fullname == "builtins.tuple"))

    def _union(self, own: types.UnionType) -> str:
        items = sorted(dict.fromkeys(map(self._text, own.items)), key=lambda item: item == "None")
        if len(items) == 1:
            return items[0]
        if not self.has_old_unions:
            # What is a class in a stub may be a function when the program runs, and have no `|`.
            heads = {item.partition("[")[0] for item in items} - self.evaluated
            self._is_forward |= not self.has_bars or not all(hasattr(builtins, head) for head in heads)
            return " | ".join(items)
        if len(items) == 2 and items[1] == "None":
            return self._generic("typing.Optional", items[:1])
        return self._generic("typing.Union", items)

    def _generic(self, fullname: str, arguments: list[str]) -> str:
        if arguments and self.has_old_classes and fullname in OLD_NAMES:
            is_usual = fullname.startswith("builtins") or self._known(
                self.example, f"typing.{OLD_NAMES[fullname]}"
            )
            fullname = f"typing.{OLD_NAMES[fullname]}" if is_usual else fullname
        self._is_forward |= bool(arguments) and fullname.partition(".")[0] not in SUBSCRIPTABLE
        return self._name(fullname) + (f"[{', '.join(arguments)}]" if arguments else "")

    def _origin(self, fullname: str) -> tuple[str, list[str]] | None:
        """The public module that has the name, and the way from there. `_io.StringIO` is `io`'s."""
        parts = fullname.split(".")
        modules = (".".join(parts[:count]) for count in range(len(parts) - 1, 0, -1))
        module = next((own for own in modules if own in self.checked.modules), None)
        if module is None or not all(map(str.isidentifier, parts)):
            return None
        path = fullname.removeprefix(f"{module}.").split(".")
        if module == "typing" and not self.has_old_classes and _abstract(path[0]):
            return "collections.abc", [_abstract(path[0]), *path[1:]]
        if module == "builtins":
            return (module, path) if hasattr(builtins, path[0]) else None
        if not is_standard(module.lstrip("_")) and not module.startswith(("_typeshed", "_collections_abc")):
            return (module, path) if path[0] in self.checked.modules[module].names else None
        public = self.checked.modules.get(module.lstrip("_"))
        return (public.fullname, path) if public and path[0] in public.names and path[0][0] != "_" else None

    def _is_importable(self, fullname: str) -> bool:
        origin = self._origin(fullname)
        return origin is not None and fullname != "typing.Self" and not origin[0].endswith("__main__")

    def _known(self, source: Source, fullname: str) -> str | None:
        """How a file can spell the name already: `Context`, or `t.Any` after `import typing as t`."""
        own, spellings = fullname.rpartition(".")[2], []
        for name, symbol in self.checked.module(source).names.items():
            node = symbol.node
            if node is None or name.startswith("__"):
                continue
            if node.fullname == fullname:
                return name
            last = _abstract(own) or own if node.fullname == "collections.abc" else own
            member = node.names.get(last) if isinstance(node, nodes.MypyFile) else None
            if member and member.node and member.node.fullname == fullname and not member.module_hidden:
                # The spelling that the file uses most comes first, and then that of its manner.
                is_old = node.fullname == "typing" and bool(_abstract(last))
                uses = len(re.findall(rf"\b{name}\.{last}\b", source.text))
                is_backport = node.fullname == "typing_extensions"
                spellings.append(((-uses, is_backport, is_old != self.has_old_classes), f"{name}.{last}"))
        return min(spellings)[1] if spellings else None

    def _name(self, fullname: str) -> str:
        module, path = self._origin(fullname) or ("typing", ["Any"])
        imports, first = self.imports, fullname.removesuffix("".join(f".{own}" for own in path[1:]))
        if module == "builtins":
            if path[0] in self.checked.module(self.home).names:
                raise LeftAlone(UNSPELLABLE)
            return ".".join(path)
        if spelling := self._known(self.home, first):
            head = spelling.partition(".")[0]
            imports.needed.add(head)
            # When the program runs, a module lacks the name if it is half imported or only its stub has it.
            is_sure = (
                head == spelling
                or spelling in self.evaluated
                or module in ("typing", "collections.abc", "re")
            )
            self._is_forward |= not self._is_bound(head) or not is_sure
        else:
            spelling = self._imported(first, module, path[0])
        return ".".join([spelling, *path[1:]])

    def _imported(self, fullname: str, module: str, name: str) -> str:
        """Give the file an import for the name, and return its spelling."""
        imports, wanted, spelling = self.imports, Wanted(module, name), name
        usual = self._known(self.example, fullname) or ""
        for origin in self._example_imports(usual.partition(".")[0]) if "." in usual else ():
            wanted, spelling = origin, usual
        if wanted.bound in self.checked.module(self.home).names or imports.clashes(wanted):
            raise LeftAlone(UNSPELLABLE)
        if wanted.module in ("typing", "collections.abc"):
            imports.for_annotations.setdefault(wanted.bound, wanted)
        elif wanted.bound not in imports.added:
            imports.for_types[wanted.bound] = wanted
            imports.type_checking = self._name("typing.TYPE_CHECKING")
            self._is_forward = True
        return spelling

    def _example_imports(self, name: str) -> list[Wanted]:
        """The example's `import typing as t`, for the name `t`."""
        imports = (node for node in statements(self.example.tree) if isinstance(node, ast.Import))
        aliases = (own for node in imports for own in node.names if bound_by(own) == name)
        return [Wanted(own.name, None, own.asname) for own in aliases][:1]

    def _is_bound(self, name: str) -> bool:
        """Whether the name has its value by the time that the function is defined."""
        for node in self.home.tree.body:
            if self.home.span(node)[1] >= self.at - 1 and not isinstance(node, IMPORTS):
                break
            targets = getattr(node, "targets", None) or [node]
            names = map(bound_by, node.names) if isinstance(node, IMPORTS) else ()
            if name in (*names, *(getattr(own, "id", None) or getattr(own, "name", None) for own in targets)):
                return self.home.span(node)[0] < self.at
        return False
