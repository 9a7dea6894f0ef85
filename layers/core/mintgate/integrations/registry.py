"""The kinds of integration, and the `[integrations.*]` tables."""

from collections.abc import Iterable
from dataclasses import replace

from mintgate.common.toml_section import Section
from mintgate.integrations.bimip import Bimip
from mintgate.integrations.custom import Custom
from mintgate.integrations.imiconnect import Imiconnect
from mintgate.integrations.ims import Ims
from mintgate.integrations.integration import Integration
from mintgate.integrations.rezolve import Rezolve
from mintgate.integrations.user_hash import UserHash

_CLASSES: list[type[Integration]] = [
    Bimip,
    Custom,
    Imiconnect,
    Ims,
    Rezolve,
    UserHash,
]
KINDS = {each.kind: each for each in _CLASSES}


def read_integrations(root: Section) -> dict[str, Integration]:
    integrations: dict[str, Integration] = {}
    sections = {}
    for name, section in root.sections("integrations"):
        new = KINDS[section.text("kind", among=KINDS)].read(name, section)
        for other in integrations.values():
            if new.ring and new.ring == other.ring and _alike(new, other):
                section.refuse(
                    "key",
                    f"is also the ring of {other.name}, which has the same iss and aud, so one's "
                    "tokens would pass as the other's; give it another ring or issuer",
                )
        integrations[name], sections[name] = new, section
    for name, integration in integrations.items():
        if integration.ring and integration.trusts_key_alone:
            _warn_if_shared(sections[name], integration, integrations.values())
    return _with_shared_subjects(integrations, sections)


def _with_shared_subjects(
    integrations: dict[str, Integration], sections: dict[str, Section]
) -> dict[str, Integration]:
    sources = {
        name: section.text("subjects_from", name, among=integrations)
        for name, section in sections.items()
    }
    joined = {}
    for name, source in sources.items():
        subject = integrations[source].subject
        if sources[source] != source:
            sections[name].refuse("subjects_from", f'must be "{sources[source]}", as in {source}')
        if sections[name].text("subject", subject) != subject:
            sections[name].refuse("subject", f"is taken from {source}; remove it here")
        group = dict.fromkeys([source, *(each for each in sources if sources[each] == source)])
        others = tuple(each for each in group if each != name)
        joined[name] = replace(integrations[name], subject=subject, shares_subjects_with=others)
    return joined


def _warn_if_shared(section: Section, own: Integration, every: Iterable[Integration]) -> None:
    """Only a warning, so that a stack whose vendors already hold the shared key still deploys."""
    others = [each.name for each in every if each is not own and each.ring == own.ring]
    if own.ring == "main":
        others.insert(0, "Mintgate itself")
    if others:
        section.warn(
            "key",
            f"is UNSAFE: the {own.ring} ring also signs for {' and '.join(others)}, and this "
            "vendor may take any token that its key has signed. Give each a ring of its own: run "
            '`mintgate keys create NAME`, give the vendor that public key, and set key = "NAME"',
        )


def _alike(a: Integration, b: Integration) -> bool:
    """Whether one vendor would accept the other's tokens, going by `iss` and `aud`.

    A vendor that expects no `aud` accepts any. One that expects a value also accepts it in a list.
    """
    (iss, aud), (other_iss, other_aud) = a.issuer_and_audience, b.issuer_and_audience
    if iss != other_iss:
        return False
    return not aud or not other_aud or not _listed(aud).isdisjoint(_listed(other_aud))


def _listed(aud: object) -> set[object]:
    return set(aud) if isinstance(aud, list) else {aud}
