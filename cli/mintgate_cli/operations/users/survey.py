"""What only the whole of a file shows. It is read to its end before anything is written."""

from collections.abc import Iterable
from dataclasses import dataclass

from mintgate_cli.operations.users.columns import VERIFYING, Column
from mintgate_cli.operations.users.ledger import Ledger
from mintgate_cli.operations.users.rows import Fault, Row, Warn


@dataclass
class Survey:
    rows: int = 0
    verifying: frozenset[Column] = frozenset()
    """The columns, in any row, that say who is verified."""
    tells_blocks: bool = False
    tells_second_factors: bool = False

    def completed(self, row: Row | Fault) -> Row | Fault:
        """JSON often omits a key that is false, and that must not make a contact verified."""
        if isinstance(row, Fault):
            return row
        return Row(row.line, {**dict.fromkeys(self.verifying, ""), **row.values})

    def warn_of_gaps(self, warn: Warn, *, stays_upstream: bool) -> None:
        """Say what a provider's export may have left out."""
        if not self.tells_blocks:
            warn("This export marks nobody as blocked; check that it was made with that field.")
        if not self.tells_second_factors and not stays_upstream:
            warn("This export shows no second factors; any user who had one must enrol it again.")


def of(rows: Iterable[Row | Fault], ledger: Ledger) -> Survey:
    """This also notes in the ledger whom each row names by an ID, a subject or a username."""
    survey = Survey()
    for row in rows:
        survey.rows += 1
        if isinstance(row, Fault):
            continue
        fields = row.fields()
        for name in ("mintgate_id", "upstream_subject", "username"):
            if fields.get(name):
                ledger.note_user(row.line, f"{name} {fields[name]}")
        survey.verifying |= VERIFYING.intersection(row.values)
        survey.tells_blocks |= bool(fields.get("disabled") or fields.get("enabled"))
        survey.tells_second_factors |= fields.get("second_factor") == "true"
    return survey
