"""An administrator's work on the hub as a whole: founding, backups and logs."""
