"""The defaults and limits that the functions and the commands share. It imports nothing, so `--help` stays quick."""

DEFAULT_FAMILY = "boosted"

DEFAULT_HORIZON_YEARS = 5.0
LONGEST_HORIZON_YEARS = 100.0

# A pipe's condition score is scale / (1 + discount rate) ** its mean years to the next break.
DEFAULT_SCALE = 5.0
DEFAULT_DISCOUNT_RATE = 0.005
HIGHEST_SCALE = 1000

# The renewal plan.
DEFAULT_PLAN_YEARS = 5
MOST_PLAN_YEARS = 50
LARGEST_BUDGET = 1e15

# The long-term outlook.
DEFAULT_OUTLOOK_YEARS = 50
MOST_OUTLOOK_YEARS = 100
# Breaks per 100 km and year.
HIGHEST_TARGET_RATE = 10_000

# The title of the report for the council.
DEFAULT_TITLE = "Water main break outlook"

# The fewest pipes that a cell of an exact summary covers.
DEFAULT_K = 10
LOWEST_K = 5
HIGHEST_K = 100_000

# What a private summary may give away about one pipe. Lower hides more.
DEFAULT_EPSILON = 4.0
LOWEST_EPSILON = 0.01
HIGHEST_EPSILON = 100.0

# Pipes shorter than this are left off the lists of the worst pipes.
SHORTEST_LISTED_M = 10

# A SHA-256 is shown to a person by this many of its first hexadecimal digits.
DIGEST_DIGITS_SHOWN = 16
