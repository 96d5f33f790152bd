"""The things that a user can be asked to do, where the way to do them depends on how they use Mainshare.

Advice that is the same for everyone, such as "Add the diameter.", needs no action: it is plain text.
"""

from collections.abc import Mapping
from enum import Enum, auto


class Action(Enum):
    """One kind of remedy. `command_line.py`, and the `wording.py` of the app and of the report, give the sentences."""

    # How the files are read
    CHOOSE_SETTING = auto()
    CONFIRM_SETTING = auto()
    CHOOSE_LAYER_SETTING = auto()
    CONFIRM_LAYER_SETTING = auto()
    SEE_MAPPING_SETTINGS = auto()
    SEE_WHAT_WAS_READ = auto()
    CORRECT_COLUMN_NAME = auto()
    NAME_MISSING_COLUMN = auto()
    NAME_ANOTHER_COLUMN = auto()
    NAME_NODE_COLUMNS = auto()
    NAME_FEWER_COVARIATES = auto()
    NAME_ONE_SHEET = auto()
    CORRECT_HEADER_ROW = auto()
    KEEP_SOME_ROWS = auto()
    KEEP_ROWS_LEFT_OUT = auto()
    CHECK_STATUS_COLUMN = auto()
    GIVE_ROLES = auto()
    NAME_MATERIALS = auto()
    KEEP_SMALL_PIPES = auto()
    SET_DATE_ORDER = auto()
    SET_YEAR_OF_AGES = auto()
    CORRECT_LENGTH_UNIT = auto()
    USE_LENGTH_COLUMN = auto()
    SET_COORDINATE_SYSTEM = auto()

    # The break records, and their links to pipes
    CORRECT_RECORD_DATES = auto()
    START_RECORDS_EARLIER = auto()
    END_RECORDS_LATER = auto()
    FILL_RECORDING_GAP = auto()
    SEE_LINK_DISTANCES = auto()
    SEE_LINK_SHARES = auto()
    SEE_LINK_STREETS = auto()
    CHECK_LINKS = auto()
    PLACE_BREAKS = auto()
    IGNORE_UNLINKED_BREAKS = auto()
    WIDEN_LINK_DISTANCE = auto()
    LOWER_LEAST_MATCH_RATE = auto()

    # Forecasts, backtests and plans
    CHOOSE_FORECAST_DATE = auto()
    START_FORECAST_LATER = auto()
    CHOOSE_EARLIER_SPLIT = auto()
    CHOOSE_SPLIT_IN_RECORDS = auto()
    SHORTEN_HORIZON = auto()
    FIT_UNTIL_LATER = auto()
    TEST_FAMILY_ON_EARLIER_YEARS = auto()
    GIVE_BUDGET = auto()
    GIVE_OWN_COSTS = auto()
    SEE_SETTINGS = auto()

    # Models, and the hub
    PULL_MODEL = auto()
    PULL_NEWER_MODEL = auto()
    PULL_OR_CHOOSE_MODEL = auto()
    PULL_OR_USE_STARTER = auto()
    JOIN_HUB = auto()
    GIVE_FINGERPRINT = auto()
    LEAVE_OTHER_HUB = auto()
    TRUST_AFRESH = auto()
    GIVE_CERTIFICATE = auto()
    GIVE_CERTIFICATE_AGAIN = auto()
    GIVE_PROXY = auto()
    UPGRADE_HUB_OR_SEND_EXACT = auto()
    RAISE_EPSILON = auto()
    LOWER_EPSILON = auto()
    STATE_YEARS = auto()
    SEND_YEARS_AGAIN = auto()
    STATE_YEARS_AND_SEND_AGAIN = auto()
    KEEP_REFERENCE_MODEL = auto()


# One reader's sentence for each action. A name in braces is filled in from the remedy.
Wording = Mapping[Action, str]
