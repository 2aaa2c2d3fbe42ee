"""What every package shares: channels, finding codes, flags, errors, clocks and the sun."""
