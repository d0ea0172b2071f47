"""Runs a program, given a Python value for each primitive.

An argument of a lambda or of an abstraction is evaluated when it is first needed. So a call means what its
body does with the arguments written in, also where an `if` in the body guards one of them.
"""

from __future__ import annotations

import ast
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ._native import StitchException
from ._sexpr import VARIABLE, Sexpr, is_lambda, parse


class _Delayed:
    """A value that is computed once, when it is first needed."""

    def __init__(self, compute: Callable[[], Any] | None, value: Any = None) -> None:
        self._compute, self._value = compute, value

    def get(self) -> Any:
        if self._compute is not None:
            self._value, self._compute = self._compute(), None
        return self._value


_Arguments = tuple[_Delayed, ...]


class _Function:
    """A function of a program. Python may call it with its arguments one at a time, or with several."""

    def __init__(self, arity: int | None, enter: Callable[[_Arguments], Any], held: _Arguments = ()) -> None:
        # Without an arity, it takes all the arguments of the call that it is in.
        self.arity, self.enter, self.held = arity, enter, held

    def __call__(self, *values: Any) -> Any:
        return _apply(self, tuple(_Delayed(None, value) for value in values))


def _primitive(function: Callable[..., Any]) -> _Function:
    """`function`, which gets as many arguments at once as it requires."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    required = sum(own.kind <= own.POSITIONAL_OR_KEYWORD and own.default is own.empty for own in parameters)
    takes_any = any(own.kind == own.VAR_POSITIONAL for own in parameters) or not required
    return _Function(None if takes_any else required, lambda given: function(*(own.get() for own in given)))


def _apply(value: Any, arguments: _Arguments) -> Any:
    while arguments:
        if not callable(value):
            raise TypeError(f"the program applies {value!r}, which is no function")
        function = value if isinstance(value, _Function) else _primitive(value)
        arguments = function.held + arguments
        count = function.arity or len(arguments)
        if len(arguments) < count:
            return _Function(function.arity, function.enter, arguments)
        value, arguments = function.enter(arguments[:count]), arguments[count:]
    return value


class _Evaluator:
    def __init__(self, library: Sequence[Mapping[str, Any]], primitives: Mapping[Any, Any]) -> None:
        self.library = {entry["name"]: (entry["arity"], parse(entry["body"])) for entry in library}
        self.primitives = {str(name): value for name, value in primitives.items()}

    def value(self, term: Sexpr, variables: _Arguments, parameters: _Arguments) -> Any:
        """The value of `term`. `$0` is the first of `variables`, and `#0` the first of `parameters`."""
        if isinstance(term, str):
            if variable := VARIABLE.fullmatch(term):
                return variables[int(variable[1])].get()
            return parameters[int(term[1:])].get() if _is_parameter(term) else self.symbol(term)
        if not term:
            return self.symbol("()")
        if term[0] == "#":
            return self.value(term[1:], (), ())
        if is_lambda(term):
            return _Function(1, lambda given: self.value(term[1], given + variables, parameters))

        def delayed(part: Sexpr) -> _Delayed:
            return _Delayed(lambda: self.value(part, variables, parameters))

        return _apply(self.value(term[0], variables, parameters), tuple(map(delayed, term[1:])))

    def symbol(self, name: str) -> Any:
        if name in self.library:
            arity, body = self.library[name]
            return (
                _Function(arity, lambda given: self.value(body, (), given))
                if arity
                else self.value(body, (), ())
            )
        if name == "if":
            return _Function(3, self.conditional)
        if name in self.primitives:
            value = self.primitives[name]
            return _primitive(value) if callable(value) else value
        try:
            return ast.literal_eval(name)
        except (ValueError, SyntaxError):
            raise StitchException(f"`{name}` is not among the primitives") from None

    def conditional(self, given: _Arguments) -> Any:
        """The caller's `if`, or else Python's, only chooses. Just the branch that it returns is evaluated."""
        choose = _primitive(self.primitives.get("if", lambda test, yes, no: yes if test else no))
        branch = choose(given[0].get(), given[1], given[2])
        return branch.get() if isinstance(branch, _Delayed) else branch


def _is_parameter(word: str) -> bool:
    return word.startswith("#") and word[1:].isascii() and word[1:].isdigit()


def _free_variables(term: Sexpr) -> int:
    """One more than the highest index of a variable that no lambda of `term` binds."""
    count, pending = 0, [(term, 0)]
    while pending:
        part, depth = pending.pop()
        if not isinstance(part, str):
            pending += [(inner, depth + is_lambda(part)) for inner in part]
        elif variable := VARIABLE.fullmatch(part):
            count = max(count, int(variable[1]) + 1 - depth)
    return count


def run(
    program: str,
    library: Sequence[Mapping[str, Any]],
    primitives: Mapping[Any, Any],
    arguments: Sequence[Any],
) -> Any:
    """The value of `program`. The first `arguments` are its free variables, and it is applied to the rest."""
    term, given = parse(program), tuple(_Delayed(None, argument) for argument in arguments)
    count = _free_variables(term)
    if len(given) < count:
        raise StitchException(f"the program has {count} free variables, and only {len(given)} got a value")
    return _apply(_Evaluator(library, primitives).value(term, given[:count], ()), given[count:])
