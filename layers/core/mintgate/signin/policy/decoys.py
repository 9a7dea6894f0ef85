"""Made-up factors for unknown names, so that replies do not reveal who has an account.

They are derived from the name, so the same name always gets the same ones.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from mintgate.common import digests
from mintgate.records.factors import TEMP_CODE, Factor, Factors
from mintgate.records.signin import MethodsInUse
from mintgate.service import Service
from mintgate.signin import secret
from mintgate.signin.claimant import Claimant
from mintgate.store import Change, Save

T = TypeVar("T")

_CREDENTIAL_SIZES = (16, 20, 32, 64)  # as common authenticators make them


def factors_of(service: Service, claimant: Claimant) -> Factors:
    """The factors that the claimant has, or for an unknown name, seems to have."""
    in_use = service.store.get(MethodsInUse.at()) or MethodsInUse()
    if claimant.user:
        return claimant.factors
    methods = [each for each in in_use.methods if sometimes(service, claimant, each)]
    held = tuple(Factor(method=each, id="decoy", created_at=0) for each in methods)
    declined = tuple(each for each in in_use.declined if sometimes(service, claimant, f"no {each}"))
    return replace(claimant.factors, held=held, declined=declined)


def learning_from(service: Service, factors: Factors) -> list[Change]:
    """What to commit with a user's changed factors, so that decoys can look like them."""
    in_use = service.store.get(MethodsInUse.at()) or MethodsInUse()
    listed = {each.method for each in factors.held} - {"PASSWORD", TEMP_CODE}
    methods = tuple(sorted(listed.union(in_use.methods)))
    declined = tuple(sorted({*factors.declined, *in_use.declined}))
    updated = replace(in_use, methods=methods, declined=declined)
    return [] if updated == in_use else [Save(updated)]


def sometimes(service: Service, claimant: Claimant, about: str) -> bool:
    return noise(service, claimant, about, 1)[0] < 64


def credential_ids(service: Service, claimant: Claimant, rp_id: str) -> list[str]:
    count = 2 if sometimes(service, claimant, "second passkey") else 1
    drawn = (noise(service, claimant, f"passkey {index} {rp_id}", 65) for index in range(count))
    return [digests.base64url(each[1 : 1 + _CREDENTIAL_SIZES[each[0] % 4]]) for each in drawn]


def some_of(service: Service, claimant: Claimant, choices: Sequence[T], count: int) -> list[T]:
    return sorted(choices, key=lambda each: noise(service, claimant, str(each), 8))[:count]


def noise(service: Service, claimant: Claimant, about: str, size: int) -> bytes:
    seed = secret.keyed(service, "decoy", claimant.name, about)
    return hashlib.shake_256(seed.encode()).digest(size)
