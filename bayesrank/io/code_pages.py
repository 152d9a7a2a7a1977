"""Which legacy code page a file is in.

A table of ranks has a handful of accented words, too few for charset-normalizer's statistics to
tell Latin code pages apart. So each code page is first judged by how the words it gives are
spelled, and charset-normalizer chooses among the scripts that remain.
"""

import re
import unicodedata
from itertools import islice, pairwise

# Each with a handicap for being rarer than Windows' Western code page.
_LATIN = {"cp1252": 0, "cp1250": 0.5, "cp1254": 0.6, "cp1257": 0.9, "mac_roman": 1, "cp850": 1}
_OTHER_SCRIPTS = (
    *("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp866"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp"),
)
# The character sets that hold the everyday part of each East Asian code page, and the lead bytes
# between which they hold it.
_EVERYDAY = {
    "cp932": ("shift_jis", 0x81, 0x98),
    "euc_jp": ("euc_jp", 0xA1, 0xCF),
    "gb18030": ("gb2312", 0xA1, 0xD7),
    "cp949": ("euc_kr", 0xA1, 0xC8),
    "cp950": ("big5", 0xA1, 0xC6),
}
_ALPHABETS = (
    *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áâãàçéêíóôõú", "àèéìòù", "åæøé", "åäöé"),
    *("áðéíóúýþæö", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű"),
    *("čćđšž", "ăâîşţ", "çğıi̇öşüâ", "ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),  # noqa: RUF001
)
_VOWELS = "aeiouyæøœı"  # noqa: RUF001
_PUNCTUATION = "\xa0–—‘’“”„«»…•·°ºª€£¥§©®™¿¡×½²³µ´"  # noqa: RUF001
_WORD = re.compile(rb"[\x40-\x7e]{0,30}[\x80-\xff][\x40-\xff]{0,200}")
_MISSPELLED = 3.0
_CLOSE = 2.0


def likely_code_pages(content: bytes) -> tuple[str, ...]:
    """The likeliest code page, then those that come close; nothing if none fits."""
    from charset_normalizer import from_bytes

    lines = (line for line in content.splitlines() if not line.isascii())
    found = (word for line in islice(lines, 5000) for word in _WORD.findall(line))
    sample = b" ".join(islice(dict.fromkeys(found), 300))
    ranked = from_bytes(sample, cp_isolation=list(_OTHER_SCRIPTS), threshold=1, chunk_size=4096)
    order = [name for match in ranked for name in match.could_be_from_charset]
    handicaps = _LATIN | {
        name: 1 + 0.02 * (order.index(name) if name in order else 10) + 0.05 * place
        for place, name in enumerate(_OTHER_SCRIPTS)
    }
    faults = {}
    for name, handicap in handicaps.items():
        try:
            content.decode(name)
        except UnicodeDecodeError:
            continue
        faults[name] = handicap + _faults(sample.decode(name, errors="ignore"), name)
    if not faults:
        return ()
    best, *others = sorted(faults, key=faults.__getitem__)
    # If even the best is badly spelled, none is ruled out.
    if faults[best] >= _MISSPELLED:
        return best, *others
    if best == "cp1252":  # It is so much the commonest that a rival must be spelled as well.
        return best, *(
            name for name in others if faults[name] - handicaps[name] < faults[best] + 0.5
        )
    return best, *(name for name in others if faults[name] < faults[best] + _CLOSE)


def _faults(text: str, code_page: str) -> float:
    """How unlike real words the text is."""
    faults = 0.0
    for before, letter, after in zip(" " + text, text, text[1:] + " ", strict=False):
        if letter.isascii():
            continue
        if code_page in _EVERYDAY:
            faults += (not _is_everyday(letter, code_page)) + _hangul_faults(letter)
            faults += _MISSPELLED * (before.isascii() and before.islower())
            faults += 2 * (after.isascii() and after.islower())
        elif unicodedata.category(letter) == "Mn":
            faults += _MISSPELLED * before.isascii() + 0.3
        elif not letter.isalpha() or letter in _PUNCTUATION:
            inside_a_word = after.isalpha() and (before.isalpha() or letter in "£¥©®™½²³×§")
            joins = letter in "\xa0–—’´·"  # noqa: RUF001
            faults += _MISSPELLED * (letter not in _PUNCTUATION or (inside_a_word and not joins))
        elif code_page in _LATIN:
            faults += _latin_faults(before, letter, after)
        else:
            faults += _MISSPELLED * any(c.isascii() and c.isalpha() for c in (before, after))
            faults += (before == after == " ") + _MISSPELLED * ("LATIN" in unicodedata.name(letter))
    for word in text.split():
        faults += _MISSPELLED * sum(
            a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word)
        )
        faults += len(word) > 2 and word[1].isupper() and not word.isascii() and not word.isupper()
        if code_page in _LATIN:
            faults += _MISSPELLED * len(re.findall(r"[^\x00-\x7f]{4}", word))
        else:
            faults += _script_faults(word)
    if code_page in _LATIN:
        faults += _extra_alphabets(text)
    return faults


def _is_everyday(letter: str, code_page: str) -> bool:
    charset, first, last = _EVERYDAY[code_page]
    encoded = letter.encode(charset, errors="ignore")
    return len(encoded) == 2 and first <= encoded[0] <= last


def _hangul_faults(letter: str) -> float:
    """Korean also reads as everyday Chinese, but Chinese soon reads as rare Korean syllables."""
    syllable = unicodedata.name(letter, "").partition("HANGUL SYLLABLE ")[2]
    if not syllable:
        return 0
    is_common = re.fullmatch(r"[GNDRMBSJCKTPH]?(Y?EO|AE?|E|Y?O|Y?U|EU|I|WA)(NG|[GNLMB])?", syllable)
    return -0.15 if is_common else 0.3


def _latin_faults(before: str, letter: str, after: str) -> float:
    """Accented vowels mostly stand between consonants, and accented consonants beside a vowel."""
    beside_a_vowel = _is_vowel(before) or _is_vowel(after)
    if letter.lower() in "ðþýì":  # More often Turkish or Czech letters than what they seem.
        return 0.7
    return 0.3 * beside_a_vowel if _is_vowel(letter) else 1.0 * (not beside_a_vowel)


def _is_vowel(letter: str) -> bool:
    return unicodedata.normalize("NFD", letter.lower())[0] in _VOWELS


def _script_faults(word: str) -> float:
    """Greek has an accent in every long word, and like Hebrew has letters for a word's end."""
    faults = _MISSPELLED * len(re.findall(r"[ςךםןףץةى]\w|\b[ъыь]|[бвгджзклмнпрстфхцчшщ]й", word))
    if re.fullmatch(r"[Α-ώ][ά-ώ]{3,}", word):  # noqa: RUF001
        faults += unicodedata.normalize("NFD", word).count("\u0301") != 1
    if re.fullmatch(r"[Ѐ-џ]{3,}", word):
        faults += 0.25 * len(re.findall("[фцшщъэю]", word))
        faults += word.isupper() / 2 + bool(re.search(r"^[^аеёиоуыэюяіїєъ]{4}", word.lower()))
    return faults


def _extra_alphabets(text: str) -> float:
    """How many languages beyond the first it takes to supply the letters."""
    letters = {c for c in text.lower() if c.isalpha() and not c.isascii()} - set(_PUNCTUATION)
    unknown = letters.difference(*_ALPHABETS)
    letters -= unknown
    needed = 0
    while letters:
        letters -= max((letters.intersection(alphabet) for alphabet in _ALPHABETS), key=len)
        needed += 1
    return 0.7 * max(needed - 1, 0) + _MISSPELLED * len(unknown)
