"""RECOVERY_CODE: codes that a user saves against the loss of a factor. Each works once."""

from dataclasses import replace

from mintgate.common import digests
from mintgate.identity import typed
from mintgate.records.factors import RECOVERY_CODE, Factor
from mintgate.records.sessions import RECOVERED
from mintgate.records.signin import Challenge
from mintgate.service import Service
from mintgate.signin.claimant import Claimant
from mintgate.signin.methods.method import Answer, Enrolled, EnrolmentRequest, Method, Proved
from mintgate.signin.refusals import WrongAnswer

# A code has 98 random bits, so it needs no lockout and no slow hash.
_CODES, _GROUPS, _GROUP_LENGTH = 10, 4, 5


class RecoveryCode(Method):
    name = RECOVERY_CODE
    guessable = False
    notice = "notice_recovery_code_used"

    def verify(
        self, service: Service, claimant: Claimant, challenge: Challenge, answer: Answer
    ) -> Proved:
        given = _digest(claimant, answer.text)
        saved = claimant.factors.one(self.name)
        if saved is None or given not in saved.material.split():
            raise WrongAnswer(reason="a wrong or used recovery code")
        unused = [each for each in saved.material.split() if each != given]
        factors = claimant.factors.without(self.name)
        if unused:
            factors = factors.including(replace(saved, material=" ".join(unused)))
        return Proved(self.kinds, (RECOVERED,), factors)

    def enrol(self, service: Service, claimant: Claimant, submitted: EnrolmentRequest) -> Enrolled:
        codes = [typed.new_code(_GROUPS, _GROUP_LENGTH) for _ in range(_CODES)]
        material = " ".join(_digest(claimant, each) for each in codes)
        now = service.clock.now()
        factor = Factor(method=self.name, id="codes", created_at=now, material=material)
        return Enrolled(factor, shown={"codes": codes})


def _digest(claimant: Claimant, code: str) -> str:
    """Not keyed with the stack's secret, since the codes must outlive its replacement."""
    return digests.keyed(claimant.subject, typed.code(code))
