"""Which settings a plan or an outlook goes by."""

from mainshare_client.scoring.scores import Scores
from mainshare_client.settings.settings_file import Settings, SettingsChoice, read_settings
from mainshare_schemas.errors import DataError


def settings_for(scores: Scores, choice: SettingsChoice) -> Settings:
    """Give the settings that were chosen, or else those with which the files were read."""
    if choice is None:
        return scores.settings
    settings = read_settings(choice)
    if settings.joins and settings.joins != scores.settings.joins:
        raise DataError(
            "These settings have factors or layers that the pipes were not read with. Give them to read() as well."
        )
    return settings
