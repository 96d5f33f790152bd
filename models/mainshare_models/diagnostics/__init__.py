"""The charts and tables that the families add to the report on a fit, when a user asks for one."""
