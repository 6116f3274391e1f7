"""The `xtalmatch` command."""

import signal
import sys

from . import _native


def main() -> None:
    # The command handles Ctrl-C itself, as the binary does. One that is ignored stays so.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["xtalmatch", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
