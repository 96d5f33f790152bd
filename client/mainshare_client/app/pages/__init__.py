"""The routes of the app, with one module for each step that a user takes: files, check, results, plan and share."""
