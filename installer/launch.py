"""The bundle's executable. It takes the whole command line."""

import os
import sys

from meantime.cli import main

# Programs that Meantime starts, such as a browser, must load the system's libraries and not the bundle's.
if sys.platform == "linux":
    os.environ.pop("LD_LIBRARY_PATH", None)
    if usual := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = usual
# So a Meantime that this one starts has to set itself up anew.
os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"

main()
