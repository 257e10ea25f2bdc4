"""`python -m forebay_worker NAME [floods]`, as the pool starts a worker."""

import gc
import sys

if __name__ == "__main__":
    gc.set_threshold(100_000)  # Imports make many objects and no garbage, and a run may be waiting.
    from forebay_worker.process import main

    main(sys.argv[1], floods_only="floods" in sys.argv[2:])
