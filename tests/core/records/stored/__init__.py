"""A table as the first release wrote it, which every later release must go on reading.

format-1.json holds the `items` that story.py left, what the users' apps then `held`, and the
throwaway secrets that open them. Never edit it, or record it again, to make a test pass: a failure
means that real users' data would stop working. After adding a record or a field, run

    PYTHONPATH=tests:functions .venv/bin/python -m core.records.stored

which only appends `specimens`: a made-up item for each record that has a field not yet in the file.
It records the story too if there is no file, as there will not be for a new format.

format-1-of-0.2.json is the same story as release 0.2 (52f57d7) wrote it, with more users.
"""
