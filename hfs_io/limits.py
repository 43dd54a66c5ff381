"""How large a file may be. Anything larger is refused."""

MAX_FILE_BYTES = 512 * 2**20
MAX_TEXT_BYTES = 2**20  # study, settings and parameter files
MAX_TABLE_BYTES = 256 * 2**20  # for xlsx, also when unpacked
MAX_CELLS = 20_000_000
MAX_TITLE_ROWS = 50
