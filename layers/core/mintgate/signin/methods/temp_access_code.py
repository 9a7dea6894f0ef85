"""TEMP_ACCESS_CODE: an operator's way to let in, once, a user who has lost a factor."""

from mintgate.identity import typed
from mintgate.records.factors import TEMP_CODE
from mintgate.records.signin import Challenge
from mintgate.service import Service
from mintgate.signin import passwords
from mintgate.signin.claimant import Claimant
from mintgate.signin.methods.method import Answer, Enrolled, EnrolmentRequest, Method, Proved
from mintgate.signin.refusals import MethodNotAllowed, WrongAnswer


class TempAccessCode(Method):
    name = TEMP_CODE
    notice = "notice_support_code_used"  # support may have given the code to an impostor

    def verify(
        self, service: Service, claimant: Claimant, challenge: Challenge, answer: Answer
    ) -> Proved:
        code = claimant.factors.one(self.name)
        if code and service.clock.now() >= (code.expires_at or 0):
            code = None
        if not passwords.matches(code, typed.code(answer.text)):
            raise WrongAnswer(reason="wrong code" if code else "no live temporary access code")
        return Proved(self.kinds, ("otp",), claimant.factors.without(self.name))

    def enrol(self, service: Service, claimant: Claimant, submitted: EnrolmentRequest) -> Enrolled:
        raise MethodNotAllowed("Only an operator can issue a temporary access code.")
