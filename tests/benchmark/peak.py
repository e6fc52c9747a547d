"""Stands in for a module's Python, and writes the module's peak memory, in bytes, to the file that PEAK_TO names."""

import os
import resource
import subprocess
import sys

status = subprocess.call([sys.executable, *sys.argv[1:]])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
with open(os.environ["PEAK_TO"], "w", encoding="utf-8") as file:
    print(peak, file=file)
sys.exit(status)
