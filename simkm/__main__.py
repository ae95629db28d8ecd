"""`python -m simkm` is the `simkm` command."""

import sys

from simkm.cli import main

if __name__ == "__main__":
    sys.exit(main())
