"""Each remedy as the commands word it. Errors, warnings and JSON hold this wording for Python programs too."""

from mainshare_schemas.remedies.actions import Action, Wording

COMMAND_LINE: Wording = {
    # How the files are read
    Action.CHOOSE_SETTING: (
        "Set {name} under [{table}] in the mapping file: {choices}. `mainshare validate --write-mapping FILE` starts "
        "one."
    ),
    Action.CONFIRM_SETTING: "Check that, and set {name} under [{table}] in the mapping file.",
    Action.CHOOSE_LAYER_SETTING: "Set {name}: {choices}.",
    Action.CONFIRM_LAYER_SETTING: "Check that, and set {name} for that layer in the settings file.",
    Action.SEE_MAPPING_SETTINGS: "`mainshare validate --write-mapping` shows the settings.",
    Action.SEE_WHAT_WAS_READ: "Run `mainshare validate` to see what was read.",
    Action.CORRECT_COLUMN_NAME: "Correct its name in the mapping file.",
    Action.NAME_MISSING_COLUMN: "Add the column to the export, or name it in the mapping file.",
    Action.NAME_ANOTHER_COLUMN: "Name another in the mapping file.",
    Action.NAME_NODE_COLUMNS: "Name from_node and to_node in the mapping file.",
    Action.NAME_FEWER_COVARIATES: "Name fewer in the mapping file.",
    Action.NAME_ONE_SHEET: "Name one in the mapping file.",
    Action.CORRECT_HEADER_ROW: "Correct header_row in the mapping file.",
    Action.KEEP_SOME_ROWS: "Mark some as keep under [pipes.rows] in the mapping file.",
    Action.KEEP_ROWS_LEFT_OUT: "If that is wrong, mark them as keep under rows in the mapping file.",
    Action.CHECK_STATUS_COLUMN: "Check the status column under [pipes.rows] in the mapping file.",
    Action.GIVE_ROLES: "Give each a role under [{table}] in the mapping file.",
    Action.NAME_MATERIALS: "Say what each code means under [pipes.materials] in the mapping file.",
    Action.KEEP_SMALL_PIPES: "If they are mains, set services_up_to_mm = 0 under [pipes] in the mapping file.",
    Action.SET_DATE_ORDER: "Set date_order under [pipes] in the mapping file.",
    Action.SET_YEAR_OF_AGES: "If the ages are from another year, set age_year in the mapping file.",
    Action.CORRECT_LENGTH_UNIT: "If that is wrong, set length_unit in the mapping file.",
    Action.USE_LENGTH_COLUMN: "To use the column, set length_unit in the mapping file.",
    Action.SET_COORDINATE_SYSTEM: 'Set crs in the mapping file, such as "EPSG:27700".',
    # The break records, and their links to pipes
    Action.CORRECT_RECORD_DATES: "Correct --records-from or --records-to.",
    Action.START_RECORDS_EARLIER: "If recording began earlier, give --records-from.",
    Action.END_RECORDS_LATER: "If recording went on later, give --records-to.",
    Action.FILL_RECORDING_GAP: "Add the missing records, or set gaps in the mapping file.",
    Action.SEE_LINK_DISTANCES: "`validate --links FILE` lists each link with its distance and confidence.",
    Action.SEE_LINK_SHARES: "`validate --links FILE` lists each one's pipes and their shares.",
    Action.SEE_LINK_STREETS: "`validate --links FILE` names the street that was taken.",
    Action.CHECK_LINKS: "Check them with `validate --links FILE`, and add the pipe's id.",
    Action.PLACE_BREAKS: (
        "To rank pipes by their breaks too, give each break a pipe id, coordinates or an address. An address needs a "
        "street column in the pipes file, or --streets. If the log covers more than these mains, set count_unlinked ="
        " false."
    ),
    Action.IGNORE_UNLINKED_BREAKS: "If they are on mains that the pipes file lacks, set count_unlinked = false.",
    Action.WIDEN_LINK_DISTANCE: "Add the pipe's id, correct the place, or raise max_distance_m in the mapping file.",
    Action.LOWER_LEAST_MATCH_RATE: "To use them, lower least_match_rate in the mapping file.",
    # Forecasts, backtests and plans
    Action.CHOOSE_FORECAST_DATE: "Choose another --as-of date.",
    Action.START_FORECAST_LATER: "For a later start, give --as-of.",
    Action.CHOOSE_EARLIER_SPLIT: "Choose an earlier --split or a longer --horizon.",
    Action.CHOOSE_SPLIT_IN_RECORDS: "Choose a --split between those dates.",
    Action.SHORTEN_HORIZON: "Choose a shorter --horizon.",
    Action.FIT_UNTIL_LATER: "Choose a later --until date.",
    Action.TEST_FAMILY_ON_EARLIER_YEARS: "To judge its family, try a model from `mainshare fit --until {split}`.",
    Action.GIVE_BUDGET: "Give --budget.",
    Action.GIVE_OWN_COSTS: "`mainshare plan --write-settings FILE` writes a file for your own.",
    Action.SEE_SETTINGS: "`mainshare plan --write-settings FILE` shows the settings.",
    # Models, and the hub
    Action.PULL_MODEL: "Run `mainshare pull {model}`.",
    Action.PULL_NEWER_MODEL: "Run `mainshare pull {model}` for any newer one.",
    Action.PULL_OR_CHOOSE_MODEL: "Run `mainshare pull {model}`, or choose one of: {choices}.",
    Action.PULL_OR_USE_STARTER: "Run `mainshare pull {model}`, or use --model starter.",
    Action.JOIN_HUB: "Ask a hub's administrator for an invitation, then run `mainshare connect INVITE`.",
    Action.GIVE_FINGERPRINT: "For a public hub, give its address and --fingerprint.",
    Action.LEAVE_OTHER_HUB: "Add --replace to leave that hub and its models, or set MAINSHARE_HOME to a second folder.",
    Action.TRUST_AFRESH: (
        "Only if the administrator confirms a restore from before a change of keys, get a new invitation and run "
        "`mainshare connect --replace INVITE`."
    ),
    Action.GIVE_CERTIFICATE: (
        "If the hub or your proxy uses a private authority, give its certificate with `mainshare connect --ca FILE`."
    ),
    Action.GIVE_CERTIFICATE_AGAIN: "Run `mainshare connect --ca FILE` again.",
    Action.GIVE_PROXY: (
        "Ask IT for a proxy's address, and give it with `mainshare connect --proxy URL`. Models already pulled still "
        "work."
    ),
    Action.UPGRADE_HUB_OR_SEND_EXACT: "Ask its administrator to upgrade it, or give --exact.",
    Action.RAISE_EPSILON: "A higher --epsilon tells it more, and hides less.",
    Action.LOWER_EPSILON: "A lower --epsilon hides more.",
    Action.STATE_YEARS: (
        "State the whole years of your records with --records-from and --records-to, and any missing ones as gaps "
        "under [breaks] in the mapping file."
    ),
    Action.SEND_YEARS_AGAIN: "If you have since corrected your files, --again sends those years anew, at a new cost.",
    Action.STATE_YEARS_AND_SEND_AGAIN: "To mend that, give --again, --records-from and --records-to, at a new cost.",
    Action.KEEP_REFERENCE_MODEL: "To keep it, give --reference-name {name}.",
}
