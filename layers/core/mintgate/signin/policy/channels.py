"""Where a code or a link may be sent."""

from mintgate.records.factors import EMAIL, SMS, Factors
from mintgate.records.users import User
from mintgate.service import Service


def of(service: Service, user: User | None, factors: Factors, method: str) -> dict[str, str]:
    """Channel -> address, for OTP or MAGICLINK."""
    if user is None or user.disabled or method in factors.declined:
        return {}
    email = email_of(user, factors)
    found = {EMAIL: email} if email else {}
    if method == "OTP" and user.phone and takes_sms(service, user.phone):
        found[SMS] = user.phone
    return found


def email_of(user: User | None, factors: Factors) -> str | None:
    """The address whose reader may sign in or reset the password."""
    if user is None or user.disabled:
        return None
    # An enrolled factor may be a stranger's, who must not keep an account whose address is proved.
    return user.verified_email if factors.enrolled else user.sign_in_email


def takes_sms(service: Service, phone: str) -> bool:
    return phone.startswith(service.config.signin.sms_countries)
