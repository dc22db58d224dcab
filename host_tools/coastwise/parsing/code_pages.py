"""Which code page a text is in, where only one of them spells words of one language."""

import re

# The last four are tried mainly to rule them out: a file in one of them must not pass for cp1250.
CODE_PAGES = ("cp1250", "cp1252", "cp1254", "cp1257", "iso8859-2", "cp852")
ALPHABETS = {
    "Polish": "ąćęłńóśźż",
    "Czech and Slovak": "áäčďéěíĺľňóôŕřšťúůýž",
    "Hungarian": "áéíóöőúüű",
    "Croatian and Slovene": "čćđšž",
    "Romanian": "ăâîşţ",
    "French": "àâçéèêëîïôœùûü",
    "Italian and Catalan": "àçèéìíïòóùú",
    "Spanish and Portuguese": "áàâãçéêíñóôõúºª",
    "Nordic": "åæéø",
    "Turkish": "âçğıİîşû",
    "Baltic": "āąčēėęģīįķļņõšūųž",
}
EVERYWHERE = "äöüß"  # German names turn up on all the neighbours' lines
SIGNS = "\u00a0‰°–—„“”‘’«»…€§·×"

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")


def likely_code_page(data: bytes) -> str | None:
    words = {word for word in map(re.Match.group, _WORD.finditer(data)) if not word.isascii()}
    sample = b" ".join(sorted(words))
    readings = {page: sample.decode(page, errors="replace") for page in CODE_PAGES}
    likely = [page for page, text in readings.items() if _is_one_language(text)]
    # A line that crosses a border has names of several languages, but each name keeps to one.
    mixed = [page for page, text in readings.items() if all(map(_is_one_language, text.split()))]
    likely = [page for page in mixed if page in likely or page == "cp1250" or not likely]
    if readings["cp1250"] == readings["cp1252"] and "cp1250" in likely:
        return "cp1250"
    return likely[0] if len({readings[page] for page in likely}) == 1 else None


def _is_one_language(text: str) -> bool:
    words = re.sub(f"[{SIGNS}]", " ", text).split()
    letters = {letter for word in words for letter in word if not letter.isascii()}
    alphabets = (set(own + own.upper() + EVERYWHERE + EVERYWHERE.upper()) for own in ALPHABETS.values())
    return any(letters <= alphabet for alphabet in alphabets) and all(map(_is_a_word, words))


def _is_a_word(word: str) -> bool:
    """Whether a word is plausible: a wrong code page accents every letter, or puts capitals inside."""
    if len(word) > 2 and not any(letter.isascii() for letter in word):
        return False
    return word.isascii() or word.replace("ß", "").isupper() or word[1:] == word[1:].lower()
