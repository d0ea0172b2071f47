"""The `hemstitch` command."""

import signal
import sys

from . import _native
from ._extract import command


def main() -> int:
    if sys.argv[1:2] == ["extract"]:
        return command.main(sys.argv[2:])
    # The command handles Ctrl-C itself while it learns. Python must not raise afterwards.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(sys.argv)


if __name__ == "__main__":
    sys.argv[0] = "hemstitch"
    sys.exit(main())
