"""Each remedy as the report words it. Its readers sit on a council, so it says what to do and never how.

A remedy that is not listed is left out of the report. Most belong to errors, after which there is no report.
"""

from mainshare_schemas.remedies.actions import Action, Wording

REPORT: Wording = {
    Action.CONFIRM_SETTING: "Check that, and correct how the file is read.",
    Action.CONFIRM_LAYER_SETTING: "Check that, and correct how the layer is read.",
    Action.NAME_MISSING_COLUMN: "Add the column to the export, or say which column it is.",
    Action.KEEP_ROWS_LEFT_OUT: "If that is wrong, have them kept.",
    Action.GIVE_ROLES: "Say what each of them means.",
    Action.NAME_MATERIALS: "Say what each code means.",
    Action.KEEP_SMALL_PIPES: "If they are mains, have them kept.",
    Action.SET_DATE_ORDER: "Say whether the day or the month comes first.",
    Action.SET_YEAR_OF_AGES: "If the ages are from another year, say which.",
    Action.CORRECT_LENGTH_UNIT: "If that is wrong, state the unit.",
    Action.USE_LENGTH_COLUMN: "To use the column, state its unit.",
    Action.FILL_RECORDING_GAP: "Add the missing records, or confirm which years have none.",
    Action.CHECK_LINKS: "Check them, and add the pipe's id.",
    Action.PLACE_BREAKS: (
        "To rank pipes by their breaks too, give each break a pipe id, coordinates or an address. If the log covers "
        "more than these mains, have these breaks left out of the totals."
    ),
    Action.IGNORE_UNLINKED_BREAKS: "If they are on mains that the pipes file lacks, have them left out of the totals.",
    Action.WIDEN_LINK_DISTANCE: "Add the pipe's id, correct the place, or allow a link over a greater distance.",
    Action.GIVE_OWN_COSTS: "Put in the utility's own before relying on any sum of money.",
    Action.PULL_NEWER_MODEL: "The hub may have a newer one.",
}
