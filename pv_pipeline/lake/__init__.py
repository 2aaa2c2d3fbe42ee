"""The lake: everything that is on disk. Start at `paths`, which says where things are.

stores/       the rows as they were read, and the manifest of raw files
incremental/  what each step derived from them, with checkpoints and seals
sql/          the tables of `sql/`: headers, pandera schemas, and running them
publish/      building the warehouse as a draft, and swapping it in
query/        reading the warehouse
"""
