"""In-app sign-in, compatible with Entrust's IDaaS SDK.

Each part imports only those below it:

    web/        the routes
    hosted/     a sign-in page, for standard OpenID Connect clients
    flow/       a sign-in, from its first request to its tokens (start reading here)
    account/    what users do to their own accounts
    rules.py    whether a proof is enough
    methods/    each way to prove who one is
    delivery/   sending codes, links and pushes
    policy/     lockout, networks, decoys, and the strength of a sign-in
    wording.py  the texts of pages and messages, in each language

Its settings are in `config` and its stored records in `records`, where other functions read them.

The oauth and account functions lack the Lambda layer with sign-in's libraries. So the modules that
they use must not import `passwords` or `methods`, which `make lint` checks.
"""
