import os
import sys

if __name__ == "__main__":
    # `python -m` puts the working folder first, where a user's `random.py` may lie.
    if not sys.flags.safe_path and sys.path[0] == os.getcwd():  # noqa: PTH109
        sys.path.pop(0)

    from pv_pipeline.cli import main

    main(prog_name="pv-pipeline")
