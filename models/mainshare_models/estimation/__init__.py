"""The statistics that the families share."""
