"""The report for a council and the report on a fit. Each is one HTML file that loads nothing from elsewhere.

`page` and `fit_page` write the two files. `sections` gathers the values for the templates in `assets/`, which the
app shows too. The other modules supply the sentences, tables, charts and map of those sections.
"""
