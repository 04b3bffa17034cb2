"""`python -m genealogy`."""

import sys

from genealogy.cli import main

sys.exit(main())
