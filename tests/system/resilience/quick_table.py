"""A table in a dict, for searches that make one request at a time, many thousands of times.

The handlers and the store are the real ones. Only boto3 and the emulated DynamoDB, which take most
of a request's time, are left out. Each search that uses this also runs a sample without it.
"""

import json
from types import SimpleNamespace

from botocore.exceptions import ClientError

from mintgate.store import Store
from system.resilience.rewindable import Rewindable


class QuickRewindable(Rewindable):
    def __init__(self, world, monkeypatch):
        super().__init__(world)
        self._table, construct = _Table(world), Store.__init__
        monkeypatch.setattr(
            Store, "__init__", lambda store, _, *rest: construct(store, self._table, *rest)
        )
        world.configure({})  # so that no instance keeps a store from before

    def mark(self):
        items, rewind_the_rest = dict(self._table.items), super().mark()

        def rewind():
            self._table.items = dict(items)
            rewind_the_rest()

        return rewind

    def _records(self):
        for (_, sort), item in self._table.items.items():
            if "data" in item and not self._table.has_expired(item):
                yield sort.partition("#")[0], json.loads(item["data"]["S"])


class _Table:
    """The calls that the store makes of boto3's client, with the conditions that it sends."""

    def __init__(self, world):
        self.items, self._clock, self._stream = {}, world.clock, world.cloud.emulator.stream

    def has_expired(self, item):
        return "ttl" in item and int(item["ttl"]["N"]) <= self._clock.now()

    def get_item(self, **request):
        return {"Item": self.items.get(_key(request["Key"]))}

    def batch_get_item(self, **request):
        [(table, asked)] = request["RequestItems"].items()
        found = [self.items.get(_key(each)) for each in asked["Keys"]]
        return {"Responses": {table: list(filter(None, found))}}

    def query(self, **request):
        values = {name: each["S"] for name, each in request["ExpressionAttributeValues"].items()}
        keys = sorted(key for key in self.items if key[0] == values[":pk"])
        prefix = values.get(":prefix", "")
        return {"Items": [self.items[key] for key in keys if key[1].startswith(prefix)]}

    def scan(self, **request):
        sort = request["ExpressionAttributeValues"][":sk"]
        return {"Items": [item for item in self.items.values() if item["sk"] == sort]}

    def put_item(self, **request):
        self.transact_write_items(TransactItems=[{"Put": request}])

    def delete_item(self, **request):
        self.transact_write_items(TransactItems=[{"Delete": request}])

    def transact_write_items(self, **request):
        actions = [pair for each in request["TransactItems"] for pair in each.items()]
        keys = [_key(action.get("Item") or action["Key"]) for _, action in actions]
        assert len(set(keys)) == len(keys), "DynamoDB refuses two actions on one item"
        if not all(map(self._is_allowed, keys, [action for _, action in actions])):
            refusal = {"Code": "ConditionalCheckFailedException"}
            reply = {"Error": refusal, "ResponseMetadata": {"HTTPStatusCode": 400}}
            raise ClientError(reply, "TransactWriteItems")
        for key, (verb, action) in zip(keys, actions, strict=True):
            if verb != "ConditionCheck":
                self._write(key, action.get("Item"))

    def _is_allowed(self, key, action):
        item = self.items.get(key)
        match action.get("ConditionExpression"):
            case None:
                return True
            case "rev = :read":
                return item and item["rev"] == action["ExpressionAttributeValues"][":read"]
            case "attribute_not_exists(pk) OR #ttl <= :now":
                return item is None or self.has_expired(item)
            case unknown:
                raise NotImplementedError(unknown)

    def _write(self, key, new):
        old = self.items.pop(key, None)
        if new:
            self.items[key] = new
        if old or new:
            self._stream.add(_as_motos(old), _as_motos(new))


def _key(item):
    return item["pk"]["S"], item["sk"]["S"]


def _as_motos(item):
    return item and SimpleNamespace(to_json=lambda: {"Attributes": item})
