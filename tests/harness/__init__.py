"""The test harness: the real handlers, in this process, on an emulated AWS and a fake clock.

    def test_a_token_expires(world):
        session = world.exchange("alice")          # token exchange; the reply's JSON
        reply = world.post("/v1/tokens/ims", token=session["access_token"])
        assert world.claims(reply.json["token"])["sub"] == "E-alice"

        world.clock.advance(3600)
        reply = world.get("/v1/me", token=session["access_token"])
        assert reply.refusal == (401, "token_expired")

Every test starts with an empty table, cold caches, and the configuration and secrets of
`mintgate serve` (cli/mintgate_cli/local/demo.toml).

Asking
    world.get/post/delete(path, token=, json=, form=, body=, headers=, source_ip=)
    world.request(method, path, ...)   a Response: .status .headers .json .text .refusal
    world.exchange(sub, **form)        also world.provider.token(sub, **claims), an upstream token
    world.admin(method, path, ...)     the same under /admin/v1, as the team's backend
    world.invoke(function, event)      a handler's own result
    world.instance()                   the above on other instances, with cold caches; one a thread
    world.cli(*args, input=)           Typer's Result: .exit_code .stdout .stderr

Arranging
    world.configure(toml_or_dict)      merged into the configuration; None removes a key
    world.set_secret(name, value)      a dict, raw text, or None to delete it
    world.add_user(username=, email=)  a user with no password
    world.clock.advance(seconds)
    world.provider, world.rezolve      the stand-ins
    world.service                      an operator's Service
    world.intercept(fault)             fault(call, send) runs in place of each attempt at an AWS
                                       call; it returns send(), returns aws_error(...), or raises

Observing
    world.claims(token)                verified by joserfc, against the JWKS or the vendor's secret
    world.calls                        each AWS call: .function .service .operation .parameters
    world.logs, world.metrics          the parsed lines; each metric's total
    events = world.listen()            events() gives what has been published since
    world.outbox, world.items(), world.secrets

The `stack` fixture is the real LocalStack, over HTTP and on the real clock, shared by the session.
MovableStack is one whose clock a test can move, and hosted_browser.py drives the page on it.
Every test is also audited, for IAM and for leaked secrets: see audit/__init__.py.
"""
