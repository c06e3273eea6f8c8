"""`python -m pigp_geo` is the `pigp-geo` command."""

import sys

from pigp_geo.cli import main

if __name__ == "__main__":
    sys.exit(main())
