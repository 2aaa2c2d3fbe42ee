"""Building the warehouse as a draft, checking it, and swapping it in. Start at `build`."""
