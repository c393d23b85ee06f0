"""How large an instance may be. Each limit is far above real use, and is checked before memory is spent."""

MAX_FILE_BYTES = 64 * 2**20
MAX_ITEMS = 1_000_000  # requirements, and customers
MAX_LINKS = 5_000_000  # dependencies
MAX_CLOSURE_STEPS = 20_000_000  # requirements and dependencies visited, summed over the customers
MAX_TOTAL = 2**62  # of costs, and of profits, in their smallest unit: two totals still add up within 64 bits
MAX_CELLS = 20_000_000  # of one table
MAX_JSON_DEPTH = 32
MAX_UNPACKED_BYTES = 256 * 2**20  # of a workbook, which is a zip archive
