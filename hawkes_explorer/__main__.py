"""`python -m hawkes_explorer` is the `hawkes-explorer` command."""

import sys

from hawkes_explorer.cli import main

if __name__ == "__main__":
    sys.exit(main())
