"""Waits for a job of the extension module.

The waiting is done here and not in Rust, so that Ctrl-C is prompt, and so that an interpreter that
exits can end a daemon thread at any point.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

from ._native import Running

# A pause is this share of the wait so far, so it adds little to a short job and costs little in a long one.
PAUSE_SHARE = 0.05
LONGEST_PAUSE = 0.01
UNBOUNDED = (
    "note: this search has no budget, and long lists can take it hours. "
    "Pass exhaustive=False for one, or bound it with time_limit or max_steps"
)


def _pause(since: float) -> None:
    time.sleep(min((time.monotonic() - since) * PAUSE_SHARE, LONGEST_PAUSE))


def wait(job: Running, answer: Callable[[Any], float] | None = None) -> str:
    """The result of `job`. `answer` gets its questions about candidates."""
    since = time.monotonic()
    try:
        while not isinstance(news := job.poll(), str):
            if isinstance(news, bool):
                print(UNBOUNDED, file=sys.stderr, flush=True)
            elif news is None or answer is None:
                _pause(since)
            else:
                job.answer(answer(news))
                since = time.monotonic()
        return news
    finally:
        # No work goes on behind the caller's back, unless a second Ctrl-C ends this loop too.
        since = time.monotonic()
        while not job.stop():
            _pause(since)
