"""From a file's bytes to entries: each user's values, under the file's own names for them.

`files` opens a file as `text` or as a `workbook`'s sheets. `detection` then chooses among
`csv_entries`, `json_entries` and `firebase_csv`.
"""
