"""The tables of `sql/`: their headers, their schemas, and running them. Start at `catalog`."""
