"""What the user and the reader have decided about a file, and what was found in it.

The rest of the reader is written in these terms:

- A *decision* is one setting of the mapping file, such as a column or a unit, with its evidence (`decision`).
- The user's *overrides* are the settings that they made themselves (`mapping`). The reader guesses the others.
- A *finding* is something wrong or noteworthy in a file (`findings`).
- A *stage* is a generator that yields decisions and findings, and returns its result (`notes`).
- A file is a `FileContext` before it is opened, then a `SourceFile`, and at last a `DecidedFile` (`input_files`).
"""
