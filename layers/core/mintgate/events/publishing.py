"""Putting events on the bus, each at least once.

Lambda hands a write over again until this module reports it done. After an hour of that, its events
go whole to the dead-letter queue. Lambda's own dead letters only point into the stream, which
forgets a write after a day, and with it a deleted user's vendor identities.
"""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from mintgate.common import aws, strict_json, telemetry
from mintgate.common.errors import TemporarilyUnavailable
from mintgate.events.catalog import events_of
from mintgate.service import Service
from mintgate.store.stream import Write

SOURCE = "mintgate"
RETRY_SECONDS = 3600

_ENTRIES_PER_CALL = 10  # PutEvents' limit

Entry = dict[str, str]


def publish(service: Service, writes: Sequence[Write]) -> Write | None:
    """Give the first write that is not done. Lambda will send it again, with all that follow it."""
    pending: list[tuple[Write, Entry]] = []
    for write in writes:
        try:
            pending += [(write, entry) for entry in _entries(service, write)]
        except Exception as error:  # one unreadable item must not hold up the stream for a day
            telemetry.crashed(error)
            if failed := _deliver(service, pending):
                return failed
            if not _give_up(service, write, write.raw):
                return write
            pending = []
    return _deliver(service, pending)


def _entries(service: Service, write: Write) -> list[Entry]:
    return [
        {
            "EventBusName": service.variable("MINTGATE_EVENT_BUS"),
            "Source": SOURCE,
            "DetailType": kind,
            "Time": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(write.at)),
            "Detail": strict_json.compact(detail),
        }
        for kind, detail in events_of(service.config, write)
    ]


def _deliver(service: Service, pending: Sequence[tuple[Write, Entry]]) -> Write | None:
    for start in range(0, len(pending), _ENTRIES_PER_CALL):
        batch = pending[start : start + _ENTRIES_PER_CALL]
        accepted = _put(service, [entry for _, entry in batch])
        for (write, entry), done in zip(batch, accepted, strict=True):
            # The second try is alone, since one entry can be why a whole call was refused.
            if not (done or all(_put(service, [entry])) or _give_up(service, write, entry)):
                return write
    return None


def _put(service: Service, entries: list[Entry]) -> list[bool]:
    """Whether each was accepted. PutEvents answers 200 even if none was."""
    try:
        with aws.calling("EventBridge"):
            results = service.aws.client("events").put_events(Entries=entries)["Entries"]
    except TemporarilyUnavailable as error:
        telemetry.warn("events_not_published", reason=error.reason)
        return [False] * len(entries)
    if codes := sorted({each["ErrorCode"] for each in results if each.get("ErrorCode")}):
        telemetry.warn("events_not_published", reason=f"EventBridge: {', '.join(codes)}")
    return [bool(each.get("EventId")) for each in results]


def _give_up(service: Service, write: Write, letter: Mapping[str, object]) -> bool:
    """Whether it is in the dead-letter queue, which takes it once the time for retries is up."""
    if service.clock.now() < write.at + RETRY_SECONDS:
        return False
    queue = service.variable("MINTGATE_DEAD_LETTERS")
    with suppress(TemporarilyUnavailable), aws.calling("SQS"):
        body = strict_json.compact(letter)
        service.aws.client("sqs").send_message(QueueUrl=queue, MessageBody=body)
        telemetry.warn("event_dead_lettered", write_id=write.id)
        return True
    return False
