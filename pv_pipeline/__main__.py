import sys

if __name__ == "__main__":
    # `python -m` puts the working folder first, where a user's `random.py` may lie. It stays only
    # if this package was found in it.
    if not sys.flags.safe_path and not __file__.startswith(f"{sys.path[0]}/pv_pipeline/"):
        sys.path.pop(0)

    from pv_pipeline.cli import script

    script()
