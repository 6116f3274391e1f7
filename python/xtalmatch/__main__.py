"""The `xtalmatch` command."""

import re
import signal
import sys

from . import _native


def main() -> None:
    words = sys.argv[1:]
    named = [word for word in words if word != "--verbose" and not re.fullmatch("-v+", word)]
    if named[:1] == ["barriers"] or named == ["help", "barriers"]:
        from . import _command

        words.remove("barriers")
        sys.exit(_command.main(["--help"] if named[0] == "help" else words))
    # The command handles Ctrl-C itself, as the binary does. One that is ignored stays so.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["xtalmatch", *words]))


if __name__ == "__main__":
    main()
