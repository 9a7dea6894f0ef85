"""A sign-in from start to tokens: `requests`, `challenges`, `answers`, `completion`, `grant`."""
