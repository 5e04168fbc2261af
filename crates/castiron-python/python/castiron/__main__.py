"""The castiron command."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's handler would only note Ctrl-C. The command sets its own where it must clean up.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["castiron", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
