"""Picks the secrets, and the texts to search, out of what crosses the harness."""

import base64
import json
import re
from urllib.parse import parse_qsl

_TOKENS = re.compile(r"(^|_)token$|[a-z]Token$|^(authRequestKey|secret|codes|jwt|assertion|dpop)$")
_PROOFS = re.compile(r"^(password|current_password|code|code_verifier|response|answer)$")
_CODE_OR_LINK = re.compile(r"(?<![\w.:-])\d{6}(?![\w-])|(?<=token=)[\w.-]{20,}")


def request(leaks, event):
    """Returns the passwords and codes in it, which `reply` wants."""
    headers = event.get("headers") or {}
    body = event.get("body") or ""
    if event.get("isBase64Encoded"):
        body = base64.b64decode(body).decode(errors="replace")
    fields = [
        ("path", event.get("rawPath", "")),
        *parse_qsl(event.get("rawQueryString", "")),
        *headers.items(),
        *(_strings(body) or parse_qsl(body[:100_000])),
    ]
    proofs = []
    for name, value in fields:
        if name == "authorization":
            leaks.offered(value.rpartition(" ")[2], "a request's Authorization")
        elif _TOKENS.search(name) or _PROOFS.search(name):
            leaks.offered(value, f"a request's {name}")
            proofs += [(name, value)] if _PROOFS.search(name) else []
        else:
            leaks.disclosed(value)
    return proofs


def reply(leaks, result, proofs):
    if not isinstance(result, dict):
        return
    headers, body = result.get("headers") or {}, result.get("body") or ""
    if result.get("statusCode", 200) >= 400:
        leaks.written("an error", f"{body} {headers}")
        return
    fields = [*headers.items(), *_strings(body)]
    if ("status", "NO_RESPONSE") not in fields:  # a poll ignores whatever answer it is sent
        for name, value in proofs:
            leaks.accepted(value, f"a request's {name}")
    for name, value in fields:
        if name == "authorization" or _TOKENS.search(name):
            leaks.issued(value, f"a reply's {name}")


def command(leaks, typed, errors):
    for _, value in _strings(typed) or [("", typed.strip())]:
        leaks.offered(value, "a command's input")
    leaks.written("a command's error", errors)


def aws(leaks, call, answer):
    sent = call.parameters
    match call.operation:
        case "PutItem" | "UpdateItem":
            _write(leaks, sent)
        case "TransactWriteItems":
            for each in sent["TransactItems"]:
                _write(leaks, each.get("Put") or each.get("Update") or {})
        case "GetSecretValue" | "CreateSecret" | "PutSecretValue":
            stored = sent.get("SecretString") or json.loads(answer).get("SecretString", "")
            for _, value in _strings(stored) or [("", stored)]:
                if len(value) >= 16:  # what is shorter is a test's malformed secret
                    leaks.issued(value, "a value in Secrets Manager")
        case "PutEvents" | "SendMessage":
            leaks.written("an event", json.dumps(sent))
        case "Encrypt" if len(plain := base64.b64decode(sent["Plaintext"])) >= 16:
            leaks.issued(plain.decode(errors="replace"), "what KMS encrypted")


def message(leaks, text):
    for value in _CODE_OR_LINK.findall(text):
        leaks.issued(value, "a message's code or link")


def _write(leaks, action):
    values = [action.get(part, {}) for part in ("Item", "Key", "ExpressionAttributeValues")]
    texts = [str(text) for part in values for typed in part.values() for text in typed.values()]
    leaks.written("the table", " ".join(texts))


def _strings(text):
    """Each string in a JSON object, at any depth, with its member's name."""
    found = []

    def note(members):
        for name, value in members:
            values = value if isinstance(value, list) else [value]
            found.extend((name, each) for each in values if isinstance(each, str))

    try:
        json.loads(text.removeprefix("\ufeff"), object_pairs_hook=note)
    except (ValueError, RecursionError):
        return []
    return found
