"""What Excel shows for a value in a number format, such as `E-0417` for 417 in `"E-"0000`.

Separators and the names of months are English. A date in the computer's own format, which a file
does not record, is given as ISO 8601. A format that is not understood here is refused.
"""

import operator
import re
from datetime import date, datetime, time
from decimal import ROUND_HALF_UP, Context, Decimal

_MOST_EXACT = 10**15  # Excel keeps 15 digits, and puts zeros for the rest
_TOKEN = re.compile(
    r'"[^"]*"|[\\_*].|\[[^]]*\]|general|am/pm|y+|m+|d+|h+|s+|.', re.IGNORECASE | re.DOTALL
)
_PLAIN = "$-+():!^&'~{}<>= "  # shown as they are, with no quotes
_COLOUR_OR_LOCALE = re.compile(
    r"\[(black|blue|cyan|green|magenta|red|white|yellow|color ?\d+|\$-.*)\]", re.IGNORECASE
)
_CURRENCY = re.compile(r"\[\$([^-]+)(-.*)?\]")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# Each placeholder for a digit, and what it shows where the number has none.
_PADDING = {"0": "0", "#": "", "?": " "}
# The first two are openpyxl's names for the built-in formats 14 and 22.
_COMPUTERS_OWN_DATE = re.compile(r"mm-dd-yy$|m/d/yy h:mm$|\[\$-(F[48]00|x-sys)", re.IGNORECASE)


class CannotShow(Exception):
    """The message follows "the cell A1"."""


class _UnknownFormat(Exception):
    pass


def shown(value: object, number_format: str) -> str:
    try:
        match value:
            case bool():
                return str(value).lower()
            case str():
                return _shown_text(value, number_format)
            case int() | float():
                return _shown_number(value, number_format)
            case date() | time():
                return _shown_moment(value, number_format)
        raise _UnknownFormat
    except _UnknownFormat:
        raise CannotShow(
            f"has the format {number_format}, which cannot be read; store what it shows as text"
        ) from None


def _sections(number_format: str) -> list[list[str]]:
    """The tokens of each section. By default they are for positive, negative, zero and text."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _literal(token: str) -> str:
    """What a token shows that does not stand for a part of the value."""
    if token.startswith('"'):
        return token.strip('"')
    if token.startswith("\\"):
        return token[1:]
    if token.startswith("_"):  # a gap as wide as the next character
        return " "
    if token.startswith("*") or _COLOUR_OR_LOCALE.fullmatch(token) or _CONDITION.fullmatch(token):
        return ""
    currency = _CURRENCY.fullmatch(token)
    if currency:
        return currency[1]
    if token in _PLAIN or not token.isascii():
        return token
    raise _UnknownFormat


def _shown_text(text: str, number_format: str) -> str:
    tokens = _sections(number_format)[-1]
    if "@" not in tokens:
        return text
    return "".join(text if token == "@" else _literal(token) for token in tokens)


def _shown_number(value: float, number_format: str) -> str:
    if not abs(value) < _MOST_EXACT:
        raise CannotShow("is a number whose digits a spreadsheet dropped; store it as text")
    number = Decimal(f"{value:.15g}")
    tokens, sign = _section_for(number, _sections(number_format))
    number = abs(number)
    if any(token in _PADDING for token in tokens):
        return sign + _in_placeholders(number, tokens)
    parts = [
        f"{number:f}" if each.lower() in ("general", "@") else _literal(each) for each in tokens
    ]
    return sign + "".join(parts)


def _section_for(number: Decimal, sections: list[list[str]]) -> tuple[list[str], str]:
    """The section that applies, and the minus sign if that section does not stand for one."""
    sign = "-" if number < 0 else ""
    if any(map(_CONDITION.fullmatch, sections[0])):
        return _first_section_met(number, sections), sign
    numeric = [each for each in sections if "@" not in each] or [["General"]]
    if number < 0 and len(numeric) > 1:
        return numeric[1], ""
    if number == 0 and len(numeric) > 2:
        return numeric[2], ""
    return numeric[0], sign


def _first_section_met(number: Decimal, sections: list[list[str]]) -> list[str]:
    if number < 0:  # Excel's rules for the sign then depend on the conditions
        raise _UnknownFormat
    for tokens in sections:
        conditions = filter(None, map(_CONDITION.fullmatch, tokens))
        if all(_COMPARISONS[each[1]](number, Decimal(each[2])) for each in conditions):
            return tokens
    raise _UnknownFormat


def _in_placeholders(number: Decimal, tokens: list[str]) -> str:
    point = tokens.index(".") if "." in tokens else len(tokens)
    before, after = tokens[:point], tokens[point + 1 :]
    places = sum(token in _PADDING for token in after)
    scaled = number * 100 ** tokens.count("%")
    rounded = scaled.quantize(Decimal(10) ** -places, ROUND_HALF_UP, Context(prec=1000))
    whole, _, fraction = f"{rounded:f}".partition(".")
    text = _whole_part(whole.lstrip("0"), before)
    if "." in tokens:
        text += "." + "".join(_filled(after, fraction.rstrip("0")))
    return text


def _whole_part(digits: str, tokens: list[str]) -> str:
    if "," in tokens:
        return _grouped(digits, tokens)
    slots = [index for index, token in enumerate(tokens) if token in _PADDING]
    if not slots:
        return "".join(_filled(tokens, "")) + digits
    # Digits fill the placeholders from the right, and the leftmost takes all that are left over.
    parts = _filled(tokens[::-1], digits[::-1])[::-1]
    parts[slots[0]] = digits[: -len(slots)] + parts[slots[0]]
    return "".join(parts)


def _grouped(digits: str, tokens: list[str]) -> str:
    """With commas between thousands. A comma after the last digit would scale the number."""
    run = [index for index, token in enumerate(tokens) if token in ("0", "#", ",")]
    start, end = run[0], run[-1] + 1
    if not re.fullmatch("[0#]+(,[0#]+)+", "".join(tokens[start:end])):
        raise _UnknownFormat
    padded = digits.zfill(tokens.count("0"))
    grouped = re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", padded)
    return "".join([*_filled(tokens[:start], ""), grouped, *_filled(tokens[end:], "")])


def _filled(tokens: list[str], digits: str) -> list[str]:
    """What each token shows, when the placeholders take these digits in turn."""
    remaining = iter(digits)
    parts = []
    for token in tokens:
        if token in _PADDING:
            parts.append(next(remaining, _PADDING[token]))
        else:
            parts.append(token if token == "%" else _literal(token))
    return parts


def _shown_moment(value: date | time, number_format: str) -> str:
    if number_format == "General" or _COMPUTERS_OWN_DATE.match(number_format):
        return value.isoformat().removesuffix("T00:00:00")
    tokens = _sections(number_format)[0]
    codes = _with_minutes_marked([token.lower() for token in tokens])
    parts = _parts_of(value, twelve_hours="am/pm" in codes)
    return "".join(
        parts.get(code) or _literal(token) for code, token in zip(codes, tokens, strict=True)
    )


def _with_minutes_marked(codes: list[str]) -> list[str]:
    """`m` is the month, except after an hour or before a second. There it is renamed to `n`."""
    marked = list(codes)
    units = [index for index, code in enumerate(codes) if code[0] in "ymdhs"]
    letters = "".join(codes[index][0] for index in units)
    for found in re.finditer("(?<=h)m|m(?=s)", letters):
        index = units[found.start()]
        marked[index] = codes[index].replace("m", "n")
    return marked


def _parts_of(value: date | time, *, twelve_hours: bool) -> dict[str, str]:
    """What each code shows."""
    parts = {separator: separator for separator in "/.,"}
    numbers: dict[str, int] = {}
    if isinstance(value, date):
        numbers |= {"d": value.day, "m": value.month}
        parts |= {"yy": f"{value:%y}", "yyyy": f"{value:%Y}"}
        parts |= {"mmm": f"{value:%b}", "mmmm": f"{value:%B}"}
        parts |= {"ddd": f"{value:%a}", "dddd": f"{value:%A}"}
    if isinstance(value, datetime | time):
        hour = (value.hour % 12 or 12) if twelve_hours else value.hour
        numbers |= {"h": hour, "n": value.minute, "s": value.second}
        parts["am/pm"] = "AM" if value.hour < 12 else "PM"
    for code, number in numbers.items():
        parts |= {code: str(number), code * 2: f"{number:02}"}
    return parts
