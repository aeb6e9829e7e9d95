"""Guessing the encoding of text that states none. An unsupported encoding is refused if it is recognised."""

import re

from damrisk.core.errors import InputError

NAMES = {"utf-8": "UTF-8", "gb18030": "GBK (Chinese)", "cp1252": "Windows-1252", "latin-1": "Latin-1"}
"""The supported encodings: Python's name for each, and the name that users are shown."""
_COMMON_HANGUL = frozenset(
    "가간감강개거건경계고곡공관광교구군금기김나낙남내년농높다단달담당대댐덕도동두라랑량력령로류리림마만면명목무문물미"
    "발방백번보복본봉부북분비사산삼상서석선설섬성세소송수순시신심아안야양어업여역연영예오옥온완용우운울원월위유은을음"
    "의이인일임입자장저적전점정제조종주준중지진창천철청초최춘출충측탐태토통팔평포표풍하한함합항해현형호홍화황횡흥"
)


def guess_encoding(data: bytes, source: str, remedy: str) -> str:
    """Return the encoding of `data`, as a key of `NAMES`.

    UTF-8 and GBK may have a few stray bytes, as where a field's width has cut a letter. Text in another script is
    refused, not garbled: the InputError names `source` and ends with `remedy`.
    """
    lenient = data.decode("utf-8", "replace")
    if "\ufffd" not in lenient or 4 * lenient.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", lenient)):
        return "utf-8"
    # Other scripts are runs of high bytes. Western accents stand singly, and garbled ones run on inside a word.
    runs = [(run[0], data[max(run.start() - 2, 0) : run.end() + 1]) for run in re.finditer(rb"[\x80-\xff]+", data)]
    words = [
        run
        for run, around in runs
        if (len(run) > 3 and not re.fullmatch(rb"[A-Za-z]{2}.+[A-Za-z]", around))
        or (len(run) > 1 and not re.search(rb"[A-Za-z][\x80-\xff]|[\x80-\xff][A-Za-z]", around))
    ]
    half = sum(len(run) for run, _ in runs) / 2
    paired = re.findall(rb"(?:[\x81-\x9f\xa4-\xc6][\x40-\x7e\x80-\xfe]){3,}|(?:[\x88-\x9f][\x40-\xfc]){2}", data)
    if sum(map(len, words)) <= half and sum(byte > 127 for run in paired for byte in run) <= 1.5 * half:
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    if script := _other_script(data, b"".join(words)):
        raise InputError(f"{source} is not in UTF-8, Windows-1252 or GBK: it looks like {script}. {remedy}")
    return "gb18030"


def _other_script(data: bytes, words: bytes) -> str:
    """Return the name of the unsupported script that the text seems to be in, or '' if it is GBK.

    Nearly any bytes are valid GBK, but only Chinese comes out as the characters in everyday use (GB 2312).
    """
    small, capital = sum(byte >= 0xE0 for byte in words), sum(0xC0 <= byte < 0xE0 for byte in words)
    spelled = small > 0.65 * len(words) or re.search(rb"[\xe0-\xff]{4}", words) or capital == len(words) > 7
    if spelled and small + capital > 0.9 * len(words):
        return "Cyrillic (Windows-1251) or another alphabet"
    pairs = re.findall(rb"[\x81-\xfe][\x40-\xfe]", data)
    if sum(pair.decode("cp949", "replace") in _COMMON_HANGUL for pair in pairs) > max(2, 0.6 * len(pairs)):
        return "Korean (Windows-949)"
    usual = sum(bool(re.fullmatch(rb"[\xa1-\xa3\xb0-\xf7][\xa1-\xfe]", pair)) for pair in pairs)
    return "" if usual >= 0.75 * len(pairs) else "Japanese (Shift JIS) or traditional Chinese (Big5)"
