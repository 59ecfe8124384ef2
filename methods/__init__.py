"""The metrology: pure functions and frozen data, with no Django, database or clock."""

import sys

from methods.released_paths import ReleasedPaths

sys.meta_path.append(ReleasedPaths())
