"""Where a code or a link may be sent."""

from mintgate.records.factors import EMAIL, SMS, Factors
from mintgate.records.users import User
from mintgate.service import Service


def of(service: Service, user: User | None, factors: Factors, method: str) -> dict[str, str]:
    """Channel -> address, for OTP or MAGICLINK."""
    if user is None or user.disabled or method in factors.declined:
        return {}
    found = {EMAIL: user.verified_email} if user.verified_email else {}
    if method == "OTP" and user.phone and takes_sms(service, user.phone):
        found[SMS] = user.phone
    return found


def takes_sms(service: Service, phone: str) -> bool:
    return phone.startswith(service.config.signin.sms_countries)
