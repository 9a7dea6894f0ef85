"""What `mintgate users` reads and writes.

`importing` takes each user of a file through these steps:

1. `formats` gives an entry, which has the file's own names for the values.
2. `reading` makes it a row, which has ours. It asks `providers` and `columns` what a name means.
3. `arrivals` checks the row, and makes it an incoming user.
4. `planning` finds the stored user and writes the changes. `used_rows` and `earlier_users` keep an
   old row from adding a twin.
5. `consequences` says what the user keeps and loses, and `report` counts it.
"""
