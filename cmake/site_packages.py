"""Print where this Python looks for packages under a prefix, relative to that prefix."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [
    Path(folder).relative_to(prefix)
    for folder in site.getsitepackages()
    if Path(folder).is_relative_to(prefix / "lib")
]
usual = Path(f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages")
print(searched[0] if searched else usual)
