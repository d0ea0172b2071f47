"""Library learning for lambda-calculus programs.

`learn` and `compare` use rules, beta-inversion and objectives. `compress`, `rewrite` and the
helpers are the calls of `stitch_core`, so `import hemstitch as stitch_core` is all that a switch takes.
`extract` finds functions in Python source.
"""

from ._api import compare, learn, suggest
from ._dreamcoder import (
    dreamcoder_to_stitch,
    from_dreamcoder,
    name_mapping_dreamcoder,
    name_mapping_stitch,
    replace_prim,
    stitch_to_dreamcoder,
)
from ._extract import Extraction, extract
from ._keywords import CompareOptions, LearnOptions, SuggestOptions
from ._native import StitchException, __version__
from ._results import (
    Abstraction,
    Candidate,
    Comparison,
    CompressionResult,
    RewriteResult,
    Step,
    Suggestion,
    Suggestions,
)
from ._sexpr import (
    InvalidAbstractionException,
    ParseError,
    dc_to_stitch_vars,
    parse,
    sexpr_replace,
    show_sexpr,
    strip_lambdas,
)
from ._stitch import build_arg, compress, rewrite

__all__ = [
    "Abstraction",
    "Candidate",
    "CompareOptions",
    "Comparison",
    "CompressionResult",
    "Extraction",
    "InvalidAbstractionException",
    "LearnOptions",
    "ParseError",
    "RewriteResult",
    "Step",
    "StitchException",
    "SuggestOptions",
    "Suggestion",
    "Suggestions",
    "__version__",
    "build_arg",
    "compare",
    "compress",
    "dc_to_stitch_vars",
    "dreamcoder_to_stitch",
    "extract",
    "from_dreamcoder",
    "learn",
    "name_mapping_dreamcoder",
    "name_mapping_stitch",
    "parse",
    "replace_prim",
    "rewrite",
    "sexpr_replace",
    "show_sexpr",
    "stitch_to_dreamcoder",
    "strip_lambdas",
    "suggest",
]
