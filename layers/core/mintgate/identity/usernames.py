"""Whether a username shows who its holder is. One that they picked does not."""

from mintgate.config import Config
from mintgate.records.users import User, fold


def is_trusted(config: Config, user: User, *, only_if_recorded: bool = False) -> bool:
    """Whether the username was given by an operator, or is the user's verified email.

    The first release did not record who chose a name. Such a name is trusted if no client lets
    people sign up, unless the caller asks for `only_if_recorded`.
    """
    if not user.username:
        return False
    if fold(user.username) == fold(user.verified_email or ""):
        return True
    if user.username_chosen is not None:
        return not user.username_chosen
    open_to_all = any(each.signin.allow_signup for each in config.clients.values())
    return not (only_if_recorded or open_to_all)
