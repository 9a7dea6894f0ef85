"""What emails and texts say, in which language, from whom, and how many texts a day."""

import email
import email.policy
import re
from dataclasses import replace

import pytest
from botocore.exceptions import EndpointConnectionError

from harness.hosted_app import HOSTED, HostedFlow, page_data
from harness.signin_app import NEW_PASSWORD, PASSWORD, Flow, Person, last_code, last_link, ok
from mintgate.common.toml_section import ConfigError
from mintgate.config.texts import message_texts

GERMAN = """
[signin]
display_name = "Harbour"

[signin.page.texts]
sms_code = "{code} is your {app} code.\\n@auth.example.com #{code}"

[signin.translations.de]
sign_in = "Anmelden"
email_code = "{code} ist Ihr Code für {app}. Er gilt {minutes} Minuten."
email_code_subject = "Ihr Code"

[signin.translations.pt-BR]
email_code_subject = "Seu código"
"""


def ask_for_code(world, accept_language=None, delivery=None, name="ann", **asked):
    flow = Flow(world, name, **asked)
    body = ok(flow.started) | {"userId": name, "otpDeliveryType": delivery}
    headers = {"accept-language": accept_language} if accept_language else {}
    return world.post("/api/v1/authenticate/challenge/OTP", json=body, headers=headers)


def ask_for_text(world, name="ann"):
    return ask_for_code(world, delivery="SMS", name=name)


def test_a_message_says_what_it_is_for_and_how_long_it_really_lasts(world):
    flow = Person(world).flow()
    ok(flow.challenge("OTP"))
    assert "your code to sign in at Mintgate. It lasts 5 minutes." in world.outbox[-1]["text"]
    world.clock.advance(420)  # a challenge ends with its request
    ok(flow.challenge("MAGICLINK"))
    assert "lasts 3 minutes" in world.outbox[-1]["text"]
    ok(world.post("/v1/password-reset", json={"client_id": "mobile", "username": "ann"}))
    assert "to reset your password at Mintgate. It lasts 10 minutes" in world.outbox[-1]["text"]


def test_a_text_can_end_with_the_line_that_fills_in_the_code(world):
    world.configure(GERMAN)
    Person(world)
    ok(ask_for_code(world, "de", "SMS"))  # German has no text of its own for this
    code = last_code(world)
    assert world.outbox[-1]["text"] == f"{code} is your Harbour code.\n@auth.example.com #{code}"


@pytest.mark.parametrize(
    ("ui_locales", "accept_language", "subject"),
    [
        (None, None, "Your Harbour code"),
        ("de", "pt-BR", "Ihr Code"),
        ("fr de-AT", None, "Ihr Code"),
        ("fr", "de", "Ihr Code"),
        ("en de", "de", "Your Harbour code"),
        (None, "fr-CH, fr;q=0.9, en;q=0.5, DE_ch; q=0.7, *;q=0.1", "Ihr Code"),
        (None, "de;q=0, pt", "Seu código"),
        (None, "dee, ;;, de;q=high, " + "x" * 5000, "Your Harbour code"),
    ],
)
def test_the_language_is_chosen_by_ui_locales_and_then_by_the_header(
    world, ui_locales, accept_language, subject
):
    world.configure(GERMAN)
    Person(world)
    ok(ask_for_code(world, accept_language, ui_locales=ui_locales))
    assert world.outbox[-1]["subject"] == subject


def test_a_regions_texts_lie_over_its_languages_and_english_lacks_nothing(world):
    world.configure(GERMAN)
    swiss = {"de-CH": {"email_code_subject": "Grüezi"}, "en": {}}
    french = {"language": "fr", "texts": {"email_code_subject": "Votre code"}}
    world.configure({"signin": {"translations": swiss, "page": french}})
    Person(world)
    for language in ("de-CH", "de-DE", "en-GB", "it"):
        ok(ask_for_code(world, language))
    subjects = [each["subject"] for each in world.outbox]
    assert subjects == ["Grüezi", "Ihr Code", "Your Harbour code", "Votre code"]
    assert world.outbox[0]["text"].endswith("ist Ihr Code für Harbour. Er gilt 5 Minuten.")


def test_every_message_can_be_translated(world):
    kept = {name: " ".join(re.findall(r"\{\w+\}", text)) for name, text in message_texts().items()}
    marked = {name: f"<{name}> {placeholders}".strip() for name, placeholders in kept.items()}
    world.configure({"signin": {"translations": {"xx": marked}}})
    ann = Person(world)
    token = ann.sign_in(second="OTP")["access_token"]
    world.outbox.clear()

    def post(path, method="POST", /, **body):
        headers = {"accept-language": "xx"}
        return ok(world.request(method, path, token=token, json=body, headers=headers))

    ann.prove("MAGICLINK", flow=ann.flow(ui_locales="xx"))
    ann.prove("TEMP_ACCESS_CODE", flow=ann.flow(ui_locales="xx"))
    ann.enrol("RECOVERY_CODE", ann.sign_in())
    world.outbox.pop()
    ann.prove("RECOVERY_CODE", flow=ann.flow(ui_locales="xx"))
    ann.prove("OTP", flow=ann.flow(ui_locales="xx"))
    for address in ("bob@example.com", ann.email):
        ok(
            world.post(
                "/v1/signup", json={"client_id": "mobile", "email": address, "ui_locales": "xx"}
            )
        )
    world.add_user(username="cy@example.com")
    post("/v1/signup", client_id="mobile", email="cy@example.com")
    begun = post("/v1/me/factors/OTP", delivery="SMS")
    post("/v1/me/factors/OTP/confirm", token=begun["token"], code=last_code(world))
    post("/v1/me/factors/OTP/SMS", "DELETE")
    post("/v1/me/password", current_password=PASSWORD, password=NEW_PASSWORD)
    begun = post("/v1/me/email", email="ann@example.org")
    post("/v1/me/email/confirm", token=begun["token"], code=last_code(world))
    begun = post("/v1/password-reset", client_id="mobile", username="ann")
    proof = {"token": begun["token"], "code": last_code(world), "password": PASSWORD}
    post("/v1/password-reset/confirm", **proof)

    sent = " ".join(f"{each.get('subject', '<sms_code>')} {each['text']}" for each in world.outbox)
    assert set(re.findall(r"<(\w+)>", sent)) == set(marked)
    assert not re.search(r"[{}]|\b[Yy]our?\b", sent)


def test_each_page_is_in_the_users_language(world):
    world.configure(GERMAN)
    world.configure(HOSTED)
    page = HostedFlow(world, "ann", ui_locales="de").page
    assert '<html lang="de">' in page.text
    assert page_data(page)["texts"]["sign_in"] == "Anmelden"
    assert "email_code" not in page_data(page)["texts"]
    assert '<html lang="de">' in HostedFlow(world, "ann", ui_locales="de", client_id="no").page.text
    ok(Person(world).flow().challenge("MAGICLINK"))
    assert '<html lang="de">' in world.get(last_link(world), headers={"accept-language": "de"}).text


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("Harbour", "Harbour"),
        ('Smith, "Jones" <boss@example.org>', 'Smith, "Jones" <boss@example.org>'),
        ("Café Zürich 港", "Café Zürich 港"),
        ("Harbour\r\nBcc: spy@example.org", "Harbour Bcc: spy@example.org"),
        ("=?utf-8?q?Bank?=", "= ?utf-8?q?Bank?="),
        ("{code}", "{code}"),
    ],
)
def test_the_senders_name_stays_text_in_every_header(world, name, shown):
    world.configure({"signin": {"display_name": name}})
    ok(Person(world).flow().challenge("OTP"))
    sent = world.outbox[-1]
    [call] = [each for each in world.calls if each.operation == "SendEmail"]
    written = call.parameters["FromEmailAddress"]
    assert written.isascii()
    headers = f"From: {written}\r\nSubject: {sent['subject']}\r\n\r\n"
    read = email.message_from_string(headers, policy=email.policy.SMTPUTF8)
    [sender] = read["from"].addresses
    assert (sender.display_name, sender.addr_spec) == (shown, world.environ["MINTGATE_EMAIL_FROM"])
    assert (read.keys(), read["subject"]) == (["From", "Subject"], f"Your {shown} code")
    assert name in sent["text"]


def test_nothing_is_sent_to_a_stored_address_that_a_mail_server_might_decode(world):
    ann = Person(world)
    world.service.store.save(replace(ann.user, email="=?utf-8?q?bob?=@example.com"))
    ok(ann.flow().challenge("OTP"))
    assert world.outbox == []


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ('signin.page.texts.sms_code = "Your code"', "sms_code must hold {code}"),
        ('signin.translations.de.email_link = "Hallo"', "de.email_link must hold {link}"),
        ('signin.translations.de.email_code = "{code} {minuten}"', "cannot use {minuten}"),
        ('signin.translations.de.email_code_subject = "{link}"', "cannot use {link}"),
        ('signin.translations.de.sing_in = "Hallo"', "the nearest one is sign_in"),
        ('signin.translations.German.sign_in = "Hallo"', "German is not a language"),
        ("signin.sms_per_day = 0", "must be from 1"),
    ],
)
def test_a_text_that_would_not_work_is_refused(world, setting, complaint):
    with pytest.raises(ConfigError, match=re.escape(complaint)):
        world.configure(setting)


def test_the_days_texts_have_one_ceiling_whoever_asks(world):
    world.configure({"signin": {"sms_per_day": 3}})
    token = Person(world).sign_in()["access_token"]

    def enrol(number):
        body = {"delivery": "SMS", "phone": f"+4477009002{number:02}"}
        return world.instance().post("/v1/me/factors/OTP", token=token, json=body)

    assert [enrol(number).status for number in range(4)] == [200, 200, 200, 429]
    world.clock.advance(3600)
    refusals = [ask_for_text(world, name) for name in ("ann", "nobody")]
    assert [each.refusal for each in refusals] == [(429, "rate_limited")] * 2
    assert len(world.outbox) == 3
    ok(ask_for_code(world))
    world.clock.advance(int(refusals[0].headers["retry-after"]))
    ok(ask_for_text(world))
    assert len(world.outbox) == 5


def test_only_a_text_that_is_sent_counts_towards_the_ceiling(world):
    world.configure({"signin": {"sms_per_day": 1}})
    Person(world)
    ok(ask_for_text(world, "nobody"))

    def unreachable(call, send):
        if call.operation == "Publish":
            raise EndpointConnectionError(endpoint_url="sns")
        return send()

    stop = world.intercept(unreachable)
    assert ask_for_text(world).status == 503
    stop()
    assert [ask_for_text(world).status for _ in range(2)] == [200, 429]


def test_sms_without_a_ceiling_gets_a_warning(world):
    assert [each for each in world.service.config.warnings if "sms_per_day is not set" in each]
    world.configure({"signin": {"sms_per_day": 500}})
    assert not [each for each in world.service.config.warnings if "sms_per_day" in each]
