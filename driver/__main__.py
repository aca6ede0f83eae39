"""`python -m pnetc`."""

import sys

from pnetc.cli import main

if __name__ == "__main__":
    sys.exit(main())
