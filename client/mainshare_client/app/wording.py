"""Each remedy as the app words it, for someone who has no terminal and no mapping file to edit.

Problems with reading the files are shown on the Check page, so "below" means its controls.
"""

from mainshare_schemas.remedies.actions import Action, Wording

APP: Wording = {
    # How the files are read
    Action.CHOOSE_SETTING: "Choose below.",
    Action.CONFIRM_SETTING: "Check that below.",
    Action.CHOOSE_LAYER_SETTING: "Set {name}: {choices}.",
    Action.CONFIRM_LAYER_SETTING: "Check that, and set {name} for that layer in the settings file.",
    Action.SEE_MAPPING_SETTINGS: "Correct the file, or leave it out and make your choices on the Check page.",
    Action.SEE_WHAT_WAS_READ: "The Check page shows what was read.",
    Action.CORRECT_COLUMN_NAME: "You chose it earlier. Undo that choice below.",
    Action.NAME_MISSING_COLUMN: "Add the column to the export, or name it below.",
    Action.NAME_ANOTHER_COLUMN: "Name another below.",
    Action.NAME_NODE_COLUMNS: "Name the columns of their two nodes in a mapping file, and give it under Files.",
    Action.NAME_FEWER_COVARIATES: "Undo some of them below.",
    Action.NAME_ONE_SHEET: "Name one below.",
    Action.CORRECT_HEADER_ROW: "Correct the header row below.",
    Action.KEEP_SOME_ROWS: "Mark some as keep below.",
    Action.KEEP_ROWS_LEFT_OUT: "If that is wrong, mark them as keep below.",
    Action.CHECK_STATUS_COLUMN: "Check the status column below.",
    Action.GIVE_ROLES: "Give each a role below.",
    Action.NAME_MATERIALS: "Say what each code means below.",
    Action.KEEP_SMALL_PIPES: "If they are mains, set the size of services to 0 below.",
    Action.SET_DATE_ORDER: "Set the date order below.",
    Action.SET_YEAR_OF_AGES: "If the ages are from another year, set the year of the ages below.",
    Action.CORRECT_LENGTH_UNIT: "If that is wrong, set the length unit below.",
    Action.USE_LENGTH_COLUMN: "To use the column, set the length unit below.",
    Action.SET_COORDINATE_SYSTEM: 'Set the coordinate system below, such as "EPSG:27700".',
    # The break records, and their links to pipes
    Action.CORRECT_RECORD_DATES: "Correct those dates.",
    Action.START_RECORDS_EARLIER: "If recording began earlier, change the dates of the records.",
    Action.END_RECORDS_LATER: "If recording went on later, change the dates of the records.",
    Action.FILL_RECORDING_GAP: "Add the missing records, or set the years with no records below.",
    Action.SEE_LINK_DISTANCES: "The list of links gives each one's distance and confidence.",
    Action.SEE_LINK_SHARES: "The list of links gives each one's pipes and their shares.",
    Action.SEE_LINK_STREETS: "The list of links names the street that was taken.",
    Action.CHECK_LINKS: "Check them in the list of links, and add the pipe's id.",
    Action.PLACE_BREAKS: (
        "To rank pipes by their breaks too, give each break a pipe id, coordinates or an address. An address needs a "
        "street column in the pipes file, or a file of streets. If the log covers more than these mains, say so for "
        "breaks with no pipe."
    ),
    Action.IGNORE_UNLINKED_BREAKS: "If they are on mains that the pipes file lacks, say so for breaks with no pipe.",
    Action.WIDEN_LINK_DISTANCE: "Add the pipe's id, correct the place, or raise the farthest link by place below.",
    Action.LOWER_LEAST_MATCH_RATE: "To use them, lower the least share of ids that must match below.",
    # Forecasts, backtests and plans
    Action.CHOOSE_FORECAST_DATE: "Choose another date.",
    Action.START_FORECAST_LATER: "A later date can be chosen above.",
    Action.CHOOSE_EARLIER_SPLIT: "Choose an earlier split or a longer horizon.",
    Action.CHOOSE_SPLIT_IN_RECORDS: "Choose a split between those dates.",
    Action.SHORTEN_HORIZON: "Choose a shorter horizon.",
    Action.FIT_UNTIL_LATER: "Choose a later date.",
    # The app cannot fit a model.
    Action.TEST_FAMILY_ON_EARLIER_YEARS: "",
    Action.GIVE_BUDGET: "Give a budget on the Plan page.",
    Action.GIVE_OWN_COSTS: "Put in your own on the Plan page.",
    Action.SEE_SETTINGS: "The file that you can download on the Risk page shows the settings.",
    # Models, and the hub
    Action.PULL_MODEL: "Fetch the latest model on the Share page.",
    Action.PULL_NEWER_MODEL: "Fetch the latest model on the Share page.",
    Action.PULL_OR_CHOOSE_MODEL: "Fetch the latest model on the Share page, or choose one of: {choices}.",
    Action.PULL_OR_USE_STARTER: "Fetch the latest model on the Share page, or choose the starter.",
    Action.JOIN_HUB: "Ask a hub's administrator for an invitation.",
    Action.GIVE_FINGERPRINT: "For a public hub, give its address and fingerprint.",
    Action.LEAVE_OTHER_HUB: "Tick the box to leave that hub and its models.",
    Action.TRUST_AFRESH: (
        "Only if the administrator confirms a restore from before a change of keys, paste a new invitation and tick "
        "“Replace”."
    ),
    Action.GIVE_CERTIFICATE: (
        "If the hub or your proxy uses a private authority, give its certificate under “Company network” on the Share"
        " page."
    ),
    Action.GIVE_CERTIFICATE_AGAIN: "Give it again under “Company network” on the Share page.",
    Action.GIVE_PROXY: (
        "Ask IT for a proxy's address, and give it under “Company network” on the Share page. Models already pulled "
        "still work."
    ),
    Action.UPGRADE_HUB_OR_SEND_EXACT: "Ask its administrator to upgrade it.",
    Action.RAISE_EPSILON: "A higher epsilon tells it more, and hides less.",
    Action.LOWER_EPSILON: "A lower epsilon hides more.",
    Action.STATE_YEARS: "State the first and the last whole year of your records.",
    Action.SEND_YEARS_AGAIN: "If you have since corrected your files, you can send those years anew, at a new cost.",
    Action.STATE_YEARS_AND_SEND_AGAIN: "To mend that, state the right years and send them anew, at a new cost.",
    Action.KEEP_REFERENCE_MODEL: "To keep it, give the name {name} again.",
}
