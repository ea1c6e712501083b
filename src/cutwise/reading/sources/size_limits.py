"""Limits far above any real study, so that a wrong folder or a runaway archive is refused at once."""

FILES = 1_000_000
FOLDER_DEPTH = 32
ARCHIVE_DEPTH = 3
# An archive may unpack to this many times its size, and always to UNPACKED_BYTES.
EXPANSION = 500
UNPACKED_BYTES = 2**28
# For what must be read in one go: device exports, JSON, workbooks and databases.
WHOLE_FILE_BYTES = 2**31
# For tables that are read piece by piece.
STREAMED_BYTES = 2**41
LINE_BYTES = 2**22
COLUMNS = 20_000
SHEET_CELLS = 100_000_000

# How much is read and worked on at a time.
BATCH_ROWS = 2**20
BLOCK_BYTES = 2**23
