"""The commands' messages, for someone who has no terminal and no mapping file to edit."""

import re

# In order. Each of the first points at the place in the app; the last drops any other sentence about a command.
_REWRITES = [
    (re.compile(pattern), words)
    for pattern, words in (
        (r"Set \S.*? in the mapping file: .*", "Choose below."),
        (r"Check that, and set .*? in the mapping file\.", "Check that below."),
        (r", which the mapping file names\. Its columns are .*", ", which you chose earlier. Undo that choice below."),
        (r"set aside by the mapping file", "set aside by your choice"),
        (r"set in the mapping file", "your choice"),
        (r"set services_up_to_mm = 0", "set the size of services to 0"),
        (r"set age_year", "set the year of the ages"),
        (r"([Ss]et) (date|length)_(order|unit)", r"\1 the \2 \3"),
        (r"set count_unlinked = false", "say so for breaks with no pipe"),
        (r"max_distance_m", "the farthest link by place"),
        (r"least_match_rate", "the least share of ids that must match"),
        (r"set gaps", "set the years with no records"),
        (r"Set crs", "Set the coordinate system"),
        (r"give --records-(from|to)", "change the dates of the records"),
        (r"Correct --records-from or --records-to", "Correct those dates"),
        (r"or --streets", "or a file of streets"),
        (r"Check them with `validate --links FILE`", "Check them in the list of links"),
        (r"`validate --links FILE`", "The list of links"),
        (r"(?: under \S+)? in the mapping file", " on the Check page"),
        (r"Run `mainshare validate` to see", "The Check page shows"),
        (r"[Rr]un `mainshare pull[^`]*`", "Fetch the latest model on the Share page"),
        (r"use --model starter", "choose the starter"),
        (r"(?:with|[Rr]un) `mainshare connect --(?:ca|proxy) \w+`", "under “Company network” on the Share page"),
        (r",? (?:and|then) run `mainshare connect[^`]*`", ""),
        (
            r"Add --replace to leave that hub and its models, or set .*",
            "Tick the box to leave that hub and its models.",
        ),
        (r"For a public hub, give its address and --fingerprint", "For a public hub, give its address and fingerprint"),
        (r"For a later start, give --as-of", "A later date can be chosen above"),
        (r"--as-of ", ""),
        (r"--epsilon", "epsilon"),
        (r", or give --exact", ""),
        (r"(?:^|(?<=\.) )[^.]*(?:`mainshare |give --|a --|an earlier --)[^.]*\.", ""),
        (r"`", ""),
    )
]


def for_the_app(message: str) -> str:
    """Reword a message."""
    for pattern, words in _REWRITES:
        message = pattern.sub(words, message)
    return message
