"""Users' text inside messages."""

import re
from collections.abc import Sequence

HIDDEN = "(text that may be a name)"

_PERSONAL = re.compile(
    r"(?i)(name|nom|nombre|naam|patient|birth\w*|dob|geburt\w*|姓名|氏名|出生\w*)\s*[:\uff1a=]\s*\S"
)
_FULL_NAME = re.compile(r"\s*[^\W\d_]{2,}(?:[-'’][^\W\d_]+)?(?:,? [^\W\d_][\w'’.-]*(?<!\d)){1,3}\s*")
_TECHNICAL = re.compile(
    r"(?i)\b(gl[uy][ck]\w+|sensor|blood|sugar|heart|rate|pulse|time\w*|date|values?|type|number|id|serial|device"
    r"|event|steps?|counts?|activity|level|readings?|units?|status|source|name|subject|patient|participant|study"
    r"|index|code|flag|start|end|total|insulin|carbs?|meal|sleep|light|wear|arm|wrist|hip|left|right|vector|data"
    r"|meter|manual|finger\w*|phone|watch|apple|dexcom|libre|fitbit|garmin|visit|group|record|notes?|no|not|high"
    r"|low|error|valid|quality|signal|axis|temp\w*|energy|day|week|hour|minute|sheet|scan|follow|base\w*)\b"
)
# Phones and watches are named after their owners, in any language.
_GADGET = re.compile(r"(?i)\b(apple\swatch|iphone|ipad)\b|(?<=['’]s )\w.*")
_MODEL = re.compile(r"(?i)apple|series|ultra|se|pro|max|mini|plus|x[rs]?")
_PARTICLE = re.compile(r" (van|von|de[lnr]?|d[aiou]|l[ae]|bin|al)(?= )")


def without_owner(text: str) -> str:
    """A gadget's name as --where takes it, with * in place of its owner's."""
    if not (found := _GADGET.search(text)):
        return text
    before, after = (
        "*" * any(not _MODEL.fullmatch(word) for word in re.findall(r"[^\W\d_]+", part))
        for part in (text[: found.start()], text[found.end() :])
    )
    if not before and not after:
        return text
    return (before or text[: found.start()]) + found[0] + (after or text[found.end() :])


def quoted(text: object) -> str:
    """A cell as a message shows it, unless it looks like a person's name or details."""
    text = without_owner(str(text))
    bare = _PARTICLE.sub("", text)
    is_like_a_name = _FULL_NAME.fullmatch(bare) and (bare.istitle() or bare.isupper())
    if _PERSONAL.search(text) or (is_like_a_name and not _TECHNICAL.search(text)):
        return HIDDEN
    return repr(text if len(text) <= 40 else text[:40] + "...")


def some(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def listed(names: Sequence[str]) -> str:
    return some([quoted(name) for name in names if name], 15)
