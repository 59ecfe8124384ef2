#!/usr/bin/env python
"""The gostlims command, which here takes Django's own commands too."""

import sys

from django.core import management

from lims.cli import main

if __name__ == "__main__":
    if set(sys.argv[1:2]) & set(management.find_commands(management.__path__[0])):
        sys.argv.insert(1, "manage")
    main()
