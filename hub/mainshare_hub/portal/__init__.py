"""The administrator's portal: pages rendered on the server, with no outside asset."""
