"""How much the reader takes on. Each limit is far above real use, and docs/ lists them."""

from pv_pipeline.core.errors import UserError

MB = 1024**2
GB = 1024 * MB

FILE_BYTES = 32 * GB  # Packed or unpacked.
WORKBOOK_BYTES = 1 * GB  # Unpacked. A sheet is held in memory whole.
JSON_BYTES = 128 * MB  # A document is held in memory whole, at about ten times its size.
SHEET_CELLS = 50_000_000
LINE_BYTES = 1 * MB
COLUMNS = 10_000
HEADER_LINES = 500
# Logger files shrink 5 to 50 times. Small files may shrink as much as they like.
PACKING_RATIO = 250
FREELY_UNPACKED_BYTES = 32 * MB


def check_size(size: int, limit: int = FILE_BYTES) -> None:
    if size > limit:
        raise UserError(
            f"It holds {size / GB:.1f} GB, and the limit is {limit // GB} GB. Split it up."
        )


def check_unpacked(unpacked: int, packed: int) -> None:
    check_size(unpacked)
    if unpacked > max(FREELY_UNPACKED_BYTES, PACKING_RATIO * packed):
        raise UserError(
            f"It unpacks to more than {PACKING_RATIO} times its size, which is the limit. "
            "If it really holds readings, unpack it first."
        )


def check_json(size: int) -> None:
    if size > JSON_BYTES:
        raise UserError(
            f"It is one JSON document of over {JSON_BYTES // MB} MB, which is the limit. "
            "Split it up, or export it as JSON lines."
        )


def check_line(length: int) -> None:
    if length > LINE_BYTES:
        raise UserError(
            f"It has a line longer than {LINE_BYTES // MB} MB, which is the limit. "
            "Export it with one row of readings on each line."
        )


def check_columns(count: int) -> None:
    if count > COLUMNS:
        raise UserError(
            f"It has {count:,} columns, and the limit is {COLUMNS:,}. Export fewer columns."
        )
