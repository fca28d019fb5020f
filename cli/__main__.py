"""``python -m hvmap.cli``."""

import sys

from . import main

sys.exit(main())
