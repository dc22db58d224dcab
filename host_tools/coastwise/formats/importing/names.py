"""Match stop names between two sources."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_STRUCK = str.maketrans({"ł": "l", "ø": "o", "đ": "d"})  # letters whose mark Unicode does not take apart


def match_names(ours: Sequence[str], theirs: Sequence[str]) -> dict[int, int]:
    """Indices of the names that agree but for case, accents, punctuation, and words that only one has.

    "Ochota" is "Warszawa Ochota WKD", if neither has another match that is as close.
    """
    their_words = [_words(name) for name in theirs]
    extras = {
        (one, other): len(words ^ others)
        for one, words in enumerate(map(_words, ours))
        for other, others in enumerate(their_words)
        if words and others and (words <= others or others <= words)
    }
    matches: dict[int, int] = {}
    for extra in sorted(set(extras.values())):
        taken = set(matches.values())
        pairs = [
            (one, other)
            for (one, other), count in extras.items()
            if count == extra and one not in matches and other not in taken
        ]
        ones, others = Counter(one for one, _ in pairs), Counter(other for _, other in pairs)
        matches |= {one: other for one, other in pairs if ones[one] == others[other] == 1}
    return dict(sorted(matches.items()))


def _words(name: str) -> frozenset[str]:
    letters = unicodedata.normalize("NFKD", name.casefold().translate(_STRUCK))
    return frozenset(re.findall(r"\w+", "".join(c for c in letters if not unicodedata.combining(c))))
