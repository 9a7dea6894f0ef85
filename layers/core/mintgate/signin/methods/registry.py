"""Every method, by its name in URLs."""

from mintgate.signin.methods.grid import Grid
from mintgate.signin.methods.kba import Kba
from mintgate.signin.methods.magic_link import MagicLink
from mintgate.signin.methods.method import Method
from mintgate.signin.methods.otp import Otp
from mintgate.signin.methods.passkey import Passkey
from mintgate.signin.methods.password import Password
from mintgate.signin.methods.push import PUSH_METHODS, Push
from mintgate.signin.methods.recovery_code import RecoveryCode
from mintgate.signin.methods.temp_access_code import TempAccessCode
from mintgate.signin.methods.totp import Totp

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Password(),
        Otp(),
        MagicLink(),
        Totp(),
        TempAccessCode(),
        RecoveryCode(),
        Passkey("FIDO"),
        Passkey("PASSKEY"),
        Grid(),
        Kba(),
        *map(Push, PUSH_METHODS),
    )
}
