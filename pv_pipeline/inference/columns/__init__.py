"""Which column feeds which channel: names propose, and values confirm or overrule.

Start at `guessing.guess_channels`. `words.toml` and `meanings` read the names, and `behaviour`
the values. `output` chooses the power, and `sensors` the irradiance, temperatures and wind.
"""
