"""What AWS asks IAM about each call, after the Service Authorization Reference."""

from collections import defaultdict
from email.utils import parseaddr

from moto.kms.models import kms_backends

from harness.audit.policy import LEADING_KEYS, Need, UnknownToTheCheck
from mintgate_cli.operations.local_access import REGION

_IN_A_TRANSACTION = {
    "Put": "PutItem",
    "Update": "UpdateItem",
    "Delete": "DeleteItem",
    "ConditionCheck": "ConditionCheckItem",
}


def needs_of(call, account):
    sent = call.parameters

    def arn(service, resource):
        return f"arn:aws:{service}:{REGION}:{account}:{resource}"

    match call.service, call.operation:
        case "dynamodb", _:
            return [
                Need(f"dynamodb:{action}", arn("dynamodb", f"table/{table}"), context)
                for action, table, context in _table_actions(call.operation, sent)
            ]
        case "kms", "CreateKey":
            return _key_creation(sent)
        case "kms", operation if sent.get("KeyId", "").startswith("arn:"):
            return _key_use(operation, sent["KeyId"], account)
        case "secretsmanager", operation if "Tags" not in sent:
            name = sent.get("SecretId") or sent["Name"]
            # Secrets Manager adds six characters to the name.
            secret = name if name.startswith("arn:") else arn(call.service, f"secret:{name}-a1B2c3")
            return [Need(f"secretsmanager:{operation}", secret)]
        case "sesv2", "SendEmail" if "Simple" in sent["Content"]:
            sender = parseaddr(sent["FromEmailAddress"])[1]  # its name is ses:FromDisplayName
            identity = arn("ses", f"identity/{sender}")
            return [Need("ses:SendEmail", identity, {"ses:FromAddress": sender})]
        case "events", "PutEvents":
            buses = {entry["EventBusName"] for entry in sent["Entries"]}
            return [Need("events:PutEvents", arn("events", f"event-bus/{bus}")) for bus in buses]
        case "sqs", "SendMessage":
            return [Need("sqs:SendMessage", arn("sqs", sent["QueueUrl"].rpartition("/")[2]))]
        case "sesv2", "GetEmailIdentity":
            return [Need("ses:GetEmailIdentity", arn("ses", f"identity/{sent['EmailIdentity']}"))]
        case "sesv2", "GetAccount":
            return [Need("ses:GetAccount", "*")]
        case (
            "sns" | "lambda",
            "GetSMSSandboxAccountStatus" | "GetSMSAttributes" | "GetAccountSettings",
        ):
            return [Need(f"{call.service}:{call.operation}", "*")]
        case "sns", "Publish":
            return [Need("sns:Publish", sent.get("TopicArn") or sent["PhoneNumber"])]
        case "resourcegroupstaggingapi", "GetResources":
            return [Need("tag:GetResources", "*")]
    raise UnknownToTheCheck(f"What {call.service} {call.operation} needs is not known.")


def _table_actions(operation, sent):
    """AWS does not say which keys of a transaction an action is judged on, so here it is all."""
    keys = defaultdict(list)
    match operation:
        case "Scan" if "IndexName" not in sent:
            return [(operation, sent["TableName"], {})]
        case "GetItem" | "PutItem" | "UpdateItem" | "DeleteItem":
            keys[operation, sent["TableName"]].append(_partition(sent))
        case "Query" if "IndexName" not in sent:
            keys[operation, sent["TableName"]].append(sent["ExpressionAttributeValues"][":pk"]["S"])
        case "BatchGetItem":
            for table, wanted in sent["RequestItems"].items():
                keys[operation, table] = [key["pk"]["S"] for key in wanted["Keys"]]
        case "TransactWriteItems":
            actions = [pair for each in sent["TransactItems"] for pair in each.items()]
            every_key = [_partition(action) for _, action in actions]
            for verb, action in actions:
                keys[_IN_A_TRANSACTION[verb], action["TableName"]] = every_key
        case _:
            raise UnknownToTheCheck(f"What dynamodb {operation} needs is not known.")
    return [(action, table, {LEADING_KEYS: found}) for (action, table), found in keys.items()]


def _partition(action):
    return (action.get("Key") or action["Item"])["pk"]["S"]


def _key_creation(sent):
    tags = {tag["TagKey"]: tag["TagValue"] for tag in sent.get("Tags", ())}
    context = {f"aws:RequestTag/{name}": value for name, value in tags.items()}
    context["aws:TagKeys"] = list(tags)
    kind = {"kms:KeySpec": sent.get("KeySpec"), "kms:KeyUsage": sent.get("KeyUsage")}
    creation = Need("kms:CreateKey", "*", context | kind)
    return [creation, Need("kms:TagResource", "*", context)] if tags else [creation]


def _key_use(operation, arn, account):
    kms = kms_backends[account][REGION]
    key = kms.keys.get(arn.rpartition("/")[2])
    if key is None:
        return []  # KMS answers NotFoundException, having no key policy to consult
    tags = kms.tagger.get_tag_dict_for_resource(key.id)
    context = {f"aws:ResourceTag/{name}": value for name, value in tags.items()}
    context |= {"kms:KeySpec": key.key_spec, "kms:KeyUsage": key.key_usage}
    return [Need(f"kms:{operation}", arn, context)]
