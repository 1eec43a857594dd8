"""`python -m pfgen`."""

import sys

from pfgen.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
