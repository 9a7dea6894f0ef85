"""Every fixed limit on size, depth and count. docs/reference/limits.md says what each means."""

BODY_BYTES = 64 * 1024
JSON_DEPTH = 16
FORM_FIELDS = 64
FIELD_CHARACTERS = 1024
# API Gateway allows 10,240 bytes for the request line and all the headers.
TOKEN_CHARACTERS = 10_240
# A broker packs its own request into `state`. The rest of the address must fit beside it.
STATE_CHARACTERS = 6000
# A provider's token in a body, where it may list hundreds of groups.
SUBJECT_TOKEN_CHARACTERS = 32_768
# A device ID, a device's details, a username, an upstream `sub`, a vendor's entity ID.
ID_CHARACTERS = 256
# With the longest device ID beside it, a subject of this size still fits KMS_MESSAGE_BYTES.
SUBJECT_BYTES = 1024
KMS_MESSAGE_BYTES = 4096
ATTRIBUTES_BYTES = 16 * 1024
# For how many of a user's attributes and IDs it is remembered that a value is gone.
FORMER_VALUES = 200
REMOTE_REPLY_BYTES = 256 * 1024
INTEGRATIONS_PER_RENEWAL = 16
# The items in a value that is declared with `list = true`.
ITEMS_PER_VALUE = 100
DEVICES_PER_USER = 100
# This is above DEVICES_PER_USER. At the limit, some device therefore has two sessions, and one of
# them can end without signing a device out.
SESSIONS_PER_USER = 120
# How many refresh tokens, all spent within one retry window, can still be retried.
RETRYABLE_REFRESH_TOKENS = 32
# How many of a session's latest Rezolve tokens its ping takes, beside the one from login.
REZOLVE_PING_TOKENS = 32

PASSWORD_CHARACTERS = 256
PASSKEY_BYTES = 4096
TRANSACTION_DETAILS = 25
ANSWERS_PER_REQUEST = 10
FACTORS_PER_USER = 32
PENDING_PUSHES = 20
FAMILIAR_NETWORKS = 20
TRIES_PER_TOKEN = 5
