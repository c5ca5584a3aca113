"""`python -m autosi_compile`."""

import os
import sys

if __name__ == "__main__":
    # `-m` puts the working folder first, where a file being checked could pass for a library and be run.
    if sys.path and sys.path[0] in ("", os.getcwd()):
        del sys.path[0]

    from .command.main import main

    sys.exit(main())
