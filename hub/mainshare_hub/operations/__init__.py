"""An administrator's work on the hub as a whole: founding it, backups, e-mail and logs."""
