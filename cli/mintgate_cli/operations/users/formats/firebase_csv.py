"""The CSV that `firebase auth:export` writes, which has no header."""

import re
from collections.abc import Iterator

from mintgate_cli.operations.users.formats.text import Source
from mintgate_cli.operations.users.rows import Entry, Fault, Warn

# Firebase does not escape the names and photo URLs in the middle of a line, which users write
# themselves. Counting commas would let them move `disabled`, so a line is read from both ends.
_LINE = re.compile(
    r"(?P<localId>[^,]+),(?P<email>[^,]*),(?P<emailVerified>true|false),"
    r'(?P<passwordHash>[^,]*),(?P<salt>[^,]*),(?:"(?P<quoted>[^"]*)"|(?P<displayName>[^,]*))'
    r"(?:,[^,]*){17}.*,[0-9]+,[0-9]*,(?P<phoneNumber>\+[0-9]+)?"
    r'(?:,(?P<disabled>true|false)?(?:,(?P<customAttributes>\{.*\}|"\{.*\}")?)?)?,?',
    re.IGNORECASE,
)


def is_firebases(file: Source) -> bool:
    first = next((line for _, line in file.lines() if line.strip()), "")
    return bool(re.match("[^,]+,[^,]*,(true|false),", first.lower())) and first.count(",") >= 25


def read(file: Source, warn: Warn) -> Iterator[Entry | Fault]:
    warn(
        "Firebase's CSV does not escape what users write, so a display name with a line break "
        "could pass for another user's row. Its JSON export is safer."
    )
    for number, line in file.lines():
        found = _LINE.fullmatch(line.strip())
        if found:
            members = found.groupdict()
            members["displayName"] = members.pop("quoted") or members["displayName"]
            claims = members["customAttributes"]
            if claims and claims.startswith('"'):
                members["customAttributes"] = claims[1:-1].replace('""', '"')
            yield Entry(number, members)
        elif line.strip(", \r\n"):
            yield Fault(number, "This is not a line of Firebase's CSV; export the users as JSON.")
