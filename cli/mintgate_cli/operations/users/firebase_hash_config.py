"""A Firebase project's password hash parameters, which its export of users does not hold."""

import io
import re
from pathlib import Path

from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users.formats.text import Text
from mintgate_cli.operations.users.hash_forms import FirebaseScrypt


def read(path: Path) -> FirebaseScrypt:
    """From a file, since the signer key is a secret that an argument would show to `ps`."""
    file = Text(str(path), io.BytesIO(path.read_bytes()), None)
    text = "".join(line for _, line in file.lines())
    values = dict(re.findall(r'(\w+)"?\s*:\s*"?([\w+/=-]+)', text))
    try:
        return FirebaseScrypt(
            signer_key=values["base64_signer_key"],
            salt_separator=values["base64_salt_separator"],
            rounds=int(values["rounds"]),
            mem_cost=int(values["mem_cost"]),
        )
    except (KeyError, ValueError):
        raise Failure(
            f"{path} must hold the hash_config that Firebase's console shows under Authentication, "
            "Users: base64_signer_key, base64_salt_separator, rounds and mem_cost."
        ) from None
