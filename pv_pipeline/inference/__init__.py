"""From logger files never seen before to a system file: what `inspect` and `add` do.

Start at `adding.add_system`. Its steps are

    survey          sample the files, and group them by logger
    columns/        guess each logger's channels
    trial           read the files by that guess, as a run would
    overlaps        count once what several sources tell of
    energy_checks   hold the days' energy against counters and the rating
    system_text     write the file, with the guesses that remain as `doubts`

`sources.Proposer` runs the middle four. Nothing here is used by a nightly run.
"""
