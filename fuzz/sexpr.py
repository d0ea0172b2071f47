"""Fuzz target for the Python package's `parse`. It needs `pip install atheris`."""

import sys

import atheris

with atheris.instrument_imports():
    from hemstitch import ParseError, parse, show_sexpr


def round_trip(data: bytes) -> None:
    try:
        sexpr = parse(data[:400].decode(errors="replace"))
    except ParseError:
        return
    assert parse(show_sexpr(sexpr)) == sexpr


atheris.Setup(sys.argv, round_trip)
atheris.Fuzz()
