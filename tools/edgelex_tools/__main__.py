"""`python -m edgelex_tools` is the `edgelex` command."""

import sys

from edgelex_tools.cli import main

if __name__ == "__main__":
    sys.exit(main())
