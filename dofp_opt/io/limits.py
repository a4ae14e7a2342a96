"""How large a file may be. The limits on what it holds are in model.limits."""

MEGABYTE = 2**20

MAX_FILE_BYTES = 1024 * MEGABYTE
MAX_SHEET_BYTES = 256 * MEGABYTE
MAX_TOML_BYTES = 16 * MEGABYTE
MAX_NESTING = 64
MAX_ROWS = 1_000_000
MAX_COLUMNS = 16_384
