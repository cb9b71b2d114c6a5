"""A heading or a line of a title as a row of terms: its words, units and numbers, each with its role."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from fragilis.inputs.units import UNIT_WORDS, UNITS, Unit, find_unit
from fragilis.inputs.vocabulary import Role, Vocabulary

LONGEST_TEXT = 2000
_MOST_PIECES = 8
"""In one term, such as the six of `cm/sec/sec^2`."""

_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_DECORATION = re.compile(r"^[ */]+ |[*/][ */]*$")
"""The stars and slashes that frame a comment."""
_PIECE = re.compile(
    r"""(?P<number>
            10\s?(?:\^|\*\*)\s?[({]?[-+]?\d\d?(?:(?<=[({]\d)[)}]|(?<=[({].\d)[)}])?  # 10^-3, 10**(-3)
          | (?<![\d.-])10-[1-9](?![\d.-])  # 10-3, which has lost its superscript
          | \d{1,2}[pP]\d{1,3}(?!\d)  # 0p2, where a name can hold no point
          | (?<![^\W\d])\d{1,30},\d{1,30}(?![.\d])(?:[eE][-+]?\d{1,3})?  # a decimal comma
          | (?:\d{1,30}(?:\.\d{1,30})?|(?<![^\W\d])\.\d{1,30})(?:\.?[eEdD][-+]?\d{1,3}(?!\d))?
        )
      | (?P<word>(?<![A-Za-z])[NS]\d\d[EW](?![a-z])  # a bearing, such as N45E
          | [A-Z]{2,}s(?![a-z]) | [A-Z]+(?![^\W\d_A-Z]) | [A-Z]?[^\W\d_A-Z]+)  # `AccUD` is two
      | (?P<sign>[^\s_])""",
    re.VERBOSE,
)
_OPENING = "([{"
_CLOSING = ")]}"
_PUNCTUATION = "-–—+.,;:=|\"'`#~<>≥≤@!\\"
_INSIDE_A_WORD = "-./"
"""As in `U-D`, `no. of` and `N/S`."""
_PIECES_OF_UNITS = {
    *(part for word in UNIT_WORDS for cut in range(len(word)) for part in (word[:cut], word[cut:])),  # kN is two
    *("of", "10", "μ", "μg", "μm", *"1234/^*·.-'()"),
}


class Term(NamedTuple):
    """A word, a phrase, a unit or a number."""

    role: Role
    meaning: str
    """As the vocabulary names it; the name of a unit; a number as Python writes it."""
    text: str
    """As it is written."""
    lead: str = ""
    """What stands between it and the term before: spaces, brackets and punctuation."""
    bracket: int = 0
    """Which of the text's brackets it stands in, from 1; 0 outside them."""
    start: int = 0
    """Its place in the `plain_text`."""

    @property
    def unit(self) -> Unit | None:
        return UNITS[self.meaning] if self.role == Role.UNIT else None

    def means(self, role: Role, *meanings: str) -> bool:
        """Whether it has this role and, if any are given, one of these meanings."""
        return self.role == role and (not meanings or self.meaning in meanings)

    def is_unit_of(self, *kinds: str) -> bool:
        return self.role == Role.UNIT and UNITS[self.meaning].kind in kinds


NOTHING = Term(Role.FILLER, "", "")
"""What stands before the first term of a text, and after the last."""


def written(terms: Sequence[Term]) -> str:
    """These terms as they are written, with a bracket closed that opens among them."""
    text = "".join(term.lead + term.text if place else term.text for place, term in enumerate(terms))
    for opening, closing in zip(_OPENING, _CLOSING, strict=True):
        if closing in text.partition(opening)[0]:
            text = opening + text
        text += closing * (text.count(opening) - text.count(closing))
    return text


@lru_cache(maxsize=4096)
def read_terms(text: str, vocabulary: Vocabulary) -> tuple[Term, ...]:
    """The terms of a text in their order. Every letter and digit of it is in one, if only in an unknown one."""
    text = plain_text(text)
    pieces = list(_PIECE.finditer(text))
    terms: list[Term] = []
    open_brackets = [0]
    bracket_count = 0
    end_of_last = 0
    place = 0
    while place < len(pieces):
        piece = pieces[place]
        length = 1
        if piece[0] in _OPENING:
            bracket_count += 1
            open_brackets.append(bracket_count)
        elif piece[0] in _CLOSING:
            open_brackets = open_brackets[:-1] or [0]
        elif piece[0] not in _PUNCTUATION:
            length, found = _longest_terms(pieces[place : place + _MOST_PIECES], vocabulary)
            lead = text[end_of_last : piece.start()]
            for term in found:
                terms.append(term._replace(lead=lead, bracket=open_brackets[-1], start=piece.start()))
                lead = ""
            end_of_last = pieces[place + length - 1].end()
        place += length
    return tuple(_in_context(terms, place) for place in range(len(terms)))


def plain_text(text: str) -> str:
    """The text without superscripts and look-alikes, and with a point in ESM's periods, such as `T1_000`."""
    text = text[:LONGEST_TEXT]
    text = _DECORATION.sub(lambda stars: " " * len(stars[0]), text)
    if not text.isascii():
        text = _SUPERSCRIPTS.sub(r"^\g<0>", text)
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return re.sub(r"(?<![A-Za-z])([Tt]\d\d?)[_,](\d{3})(?![\d.])", r"\1.\2", text)


def _longest_terms(pieces: list[re.Match[str]], vocabulary: Vocabulary) -> tuple[int, list[Term]]:
    """How many of these pieces the longest word or unit takes that begins with the first, and its terms."""
    word_length, word = _longest_word(pieces, vocabulary)
    unit_length, unit = _longest_unit(pieces)
    is_direction = word is not None and word.role == Role.COMPONENT  # `Acc N m/s2` holds no newton-metre
    if unit and unit_length > word_length and not is_direction:
        return unit_length, [unit]
    if word:
        return word_length, [word]
    first = pieces[0]
    if first["number"]:
        return 1, [Term(Role.NUMBER, _python_number(first[0]), first[0])]
    if re.fullmatch(r"[NS]\d\d[EW]", first[0]):
        return 1, [Term(Role.COMPONENT, "horizontal", first[0])]
    if known := _words_run_together(first[0], vocabulary):
        return 1, known
    is_glued = len(pieces) > 1 and first["word"] and pieces[1].start() == first.end()
    if is_glued and (known := _words_run_together(_spanned(pieces[:2]), vocabulary)):  # capitals mislead in `ACCz`
        return 2, known
    length = 2 if is_glued and pieces[1][0].isdecimal() else 1  # a name such as `ELC180` is one word
    return length, [Term(Role.UNKNOWN, "", _spanned(pieces[:length]))]


def _spanned(pieces: list[re.Match[str]]) -> str:
    """The text from the first of these pieces to the last."""
    return pieces[0].string[pieces[0].start() : pieces[-1].end()]


def _longest_word(pieces: list[re.Match[str]], vocabulary: Vocabulary) -> tuple[int, Term | None]:
    """The longest word or phrase of the vocabulary that begins with the first piece, and how many pieces it takes."""
    longest: tuple[int, Term | None] = (0, None)
    key = ""
    for count, piece in enumerate(pieces, 1):
        if key and piece[0] in _INSIDE_A_WORD:
            continue
        follows_a_space = count > 1 and piece.string[piece.start() - 1].isspace()
        if follows_a_space and len(key) == 1:  # `t r` and `h 1` are not `tr` and `h1`
            break
        key += piece[0].lower()
        if key not in vocabulary.beginnings:
            break
        if key in vocabulary.meanings:
            role, meaning = vocabulary.meanings[key]
            if role == Role.QUANTITY and "/" in _spanned(pieces[:count]):  # `a/g` is not `ag`
                break
            longest = (count, Term(role, meaning, _spanned(pieces[:count])))
    return longest


def _longest_unit(pieces: list[re.Match[str]]) -> tuple[int, Term | None]:
    """The longest unit that begins with the first piece, and how many pieces it takes."""
    first = pieces[0][0].lower()
    if first not in _PIECES_OF_UNITS:
        return 0, None
    possible = list(takewhile(lambda piece: piece[0].lower() in _PIECES_OF_UNITS, pieces))
    for count in range(len(possible), 0, -1):
        last = pieces[count - 1]
        if last["sign"] and last[0] != "%":
            continue
        spelling = _spanned(pieces[:count])
        if re.search(r"[()]", re.sub(r"\([^()]*\)", "", spelling)) or last[0].lower() in ("of", "per"):
            continue
        unit = find_unit(spelling)
        if unit is None or first == "of":
            continue
        if len(spelling) == 1 and spelling.isalpha() and last.string[last.end() : last.end() + 1].isdecimal():
            continue  # `G1` and `S2` are names
        # In `Disp/m` the slash only sets the unit off, and in `in m/s` the first word is no inch.
        if first in ("/", "per") and unit.kind != "rate":
            continue
        if first == "in" and unit.kind != "length" and re.match(r"in[\s_]+(?!per|/|s\W*\d)", spelling.lower()):
            continue
        return count, Term(Role.UNIT, unit.name, spelling)
    return 0, None


def _python_number(text: str) -> str:
    """`10^-3` as `1e-3`, and `0,5`, `0p5` and `5D-1` with a point and an e."""
    if power := re.fullmatch(r"10\s?(?:\^|\*\*|(?=-))[\s({]*([-+]?\d+)[)}]?", text):
        return f"1e{power[1]}"
    return re.sub("[,p]", ".", text.lower()).replace("d", "e")


def _words_run_together(text: str, vocabulary: Vocabulary) -> list[Term]:
    """The two terms of `ACCUD`, `roofdisp` or `ux`; none unless both are known, and are no chance find."""
    word = text.lower()
    for split in range(len(word) - 1, 0, -1):
        if word[:split] not in vocabulary.meanings or word[split:] not in vocabulary.meanings:
            continue
        first = Term(*vocabulary.meanings[word[:split]], text[:split])
        second = Term(*vocabulary.meanings[word[split:]], text[split:])
        are_long = min(split, len(word) - split) > 2 and Role.FILLER not in (first.role, second.role)
        is_directed = second.role == Role.COMPONENT and (split > 2 or second.meaning in ("x", "y"))
        if are_long or (first.role == Role.QUANTITY and (is_directed or second.role == Role.PERIOD)):
            return [first, second]
    return []


def _in_context(terms: list[Term], place: int) -> Term:
    """A term as its neighbours show it to be meant: `x` may multiply, and `in` may be an inch."""
    term = terms[place]
    word = term.text.lower()
    if word not in ("x", "times", "in", "y", "a"):
        return term
    before = terms[place - 1] if place else NOTHING
    after = terms[place + 1] if place + 1 < len(terms) else NOTHING
    # What follows a number there, as the g of `x 0.1 g`.
    measures_it = [later.role == Role.UNIT or later.text.lower() == "in" for later in terms[place + 2 : place + 4]]
    if word in ("x", "times") and _multiplies(before, term, after, is_measured=measures_it[:1] == [True]):
        return term._replace(role=Role.OPERATION, meaning="times")
    has_factor = after.text in ("/", "x", "×", "*") and len(measures_it) > 0 and not any(measures_it)
    has_factor = has_factor and terms[place + 2].role == Role.NUMBER
    if word == "in" and (after is NOTHING or after.bracket < term.bracket or "," in after.lead or has_factor):
        return term._replace(role=Role.UNIT, meaning="in")
    if word in ("y", "a") and before.role == Role.NUMBER and term.lead in ("", " ", "-") and term.text == word:
        return term._replace(role=Role.UNIT, meaning="year")
    return term


def _multiplies(before: Term, sign: Term, after: Term, is_measured: bool) -> bool:
    """Whether an `x` is a sign of multiplication. Those of `Acc X 1`, `Ux (0.1 m)` and `Acc_X_0.1 g` are directions.

    `is_measured` tells that a unit follows the term after it.
    """
    if after.role != Role.NUMBER or after.bracket != sign.bracket:
        return before.role == Role.NUMBER and looks_like_factor(before) and before.bracket == sign.bracket
    if before.role == Role.UNIT or sign.bracket > before.bracket:
        return True
    stands_apart = sign.text == "x" and sign.lead == " "
    is_before_a_unit = is_measured and float(after.meaning) < 1
    return looks_like_factor(after) and (stands_apart or not is_before_a_unit)


def is_power_of_ten(number: Term) -> bool:
    """Whether a number is 0.1, 10, 100 or their like, other than 1 itself."""
    value = float(number.meaning)
    return value != 1 and f"{value:e}".startswith("1.000000e")


def looks_like_factor(number: Term) -> bool:
    """Whether a number is 10, 100 and so on, or is not written as a whole number. Others rather count things."""
    return not number.text.isdecimal() or re.fullmatch("10+", number.text) is not None
