"""Knows how people write numbers, and learns from some cells which marks a column uses."""

import enum
import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays

_EXPONENT = "([eE][-+]?[0-9]+)?"
PLAIN_NUMBER = rf"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}"
_LEAD = "[-+]?[1-9][0-9]{0,2}"  # These are the digits before the first mark of grouping.
_LAKHS = "[-+]?[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}"
_EITHER_MARK = rf"{_LEAD}[.,][0-9]{{3}}"
_CURRENCY = r"[^\P{Sc}¢]"  # Cents would need scaling.
_BLANK = r"[\pZ\t]"
_OTHER_GROUPING = r"[\pZ'’]"
_REWRITES = {  # They apply in this order.
    f"^{_BLANK}+|{_BLANK}+$": "",
    "\N{MINUS SIGN}": "-",
    rf"^([-+(]?){_BLANK}*[A-Z]{{0,2}}{_CURRENCY}{_BLANK}*": r"\1",
    rf"{_BLANK}*{_CURRENCY}(\)?)$": r"\1",
    rf"^\({_BLANK}*([0-9.,][^()]*?){_BLANK}*\)$": r"-\1",
}
_FEW_IN_DOUBT = 4  # One cell with a decimal comma settles no more cells than these.


class Style(enum.Enum):
    """Says how a column writes its numbers, as a regular expression."""

    POINT = PLAIN_NUMBER
    THOUSANDS = rf"{PLAIN_NUMBER}|({_LEAD}(,[0-9]{{3}})+|{_LAKHS})(\.[0-9]*)?"
    COMMA = rf"[-+]?([0-9]+,?[0-9]*|,[0-9]+){_EXPONENT}|{_LEAD}(\.[0-9]{{3}})+(,[0-9]*)?"
    WHOLE = "[-+]?[0-9]+"  # Nothing shows what the marks in its other cells mean.


def style_of(cells: Sequence[str]) -> Style:
    """Tell the style by the cells that can be read in only one way. The majority decides."""
    written = list(dict.fromkeys(cells))
    bare = dict(zip(written, without_decoration(written), strict=True))
    as_comma, as_point = (
        {cell for cell in written if re.fullmatch(style.value, bare[cell])}
        for style in (Style.COMMA, Style.THOUSANDS)
    )
    in_doubt = {cell for cell in as_comma & as_point if re.fullmatch(_EITHER_MARK, bare[cell])}
    dollars = {cell for cell in in_doubt if "," in cell and re.match("[-+(]?[$£¥₹]", cell)}
    for_comma, for_point = as_comma - as_point, as_point - as_comma | dollars
    if any("," in cell for cell in written) and len(for_comma) > len(for_point):
        may_be_a_slip = len(for_comma) == 1 and sum("," in c for c in in_doubt) > _FEW_IN_DOUBT
        return Style.POINT if may_be_a_slip else Style.COMMA
    if len(for_point) > len(for_comma):
        return Style.THOUSANDS if any("," in cell for cell in as_point) else Style.POINT
    is_money = 2 * sum(len(bare[cell]) < len(cell.strip()) for cell in in_doubt) > len(in_doubt)
    return Style.WHOLE if is_money else Style.POINT


def is_in_doubt(cells: Sequence[str]) -> bool:
    """Say whether cells have marks and each could be decimal or for thousands, as in 1.234."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    return bool(marked) and all(re.fullmatch(_EITHER_MARK, cell) for cell in marked)


def is_a_number_in_some_style(cell: str) -> bool:
    """Take a cell that has been through `without_decoration`."""
    return any(re.fullmatch(style.value, cell) for style in Style)


def without_decoration(cells: Sequence[str]) -> list[str]:
    if all(re.fullmatch("[-+0-9.,eE]*", cell) for cell in cells):
        return list(cells)
    encodable = [cell.encode(errors="replace") for cell in cells]
    bare: list[str] = _undecorated(pa.array(encodable, id_arrays.TEXT)).to_pylist()
    return bare


def plainly_written(texts: pa.Array, style: Style) -> pa.Array:
    """Rewrite each number with a decimal point and no other marks, and all else as null."""
    whole_cell = f"^({style.value})$"
    fits = pc.match_substring_regex(texts, whole_cell).fill_null(True)
    if fits.false_count:
        others = _undecorated(texts.filter(pc.invert(fits)))
        others = pc.if_else(pc.match_substring_regex(others, whole_cell), others, None)
        texts = pc.replace_with_mask(texts, pc.invert(fits), others)
    if style is Style.COMMA:
        return pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
    return pc.replace_substring(texts, ",", "") if style is Style.THOUSANDS else texts


def why_no_number(cell: str, style: Style) -> str:
    (bare,) = without_decoration([cell])
    if not (re.search("[.,]", bare) and is_a_number_in_some_style(bare)):
        return "not a finite number"
    if style is Style.COMMA and re.fullmatch(PLAIN_NUMBER, bare):
        return "which has a decimal point where the other cells have a decimal comma"
    mark = "comma" if "," in bare else "point"
    return (
        f"and the other cells do not show whether that is a decimal {mark} or a thousands "
        "separator (add --types COLUMN=number, or number_comma for a decimal comma)"
    )


def _undecorated(texts: pa.Array) -> pa.Array:
    """Drop signs of currency and grouping by blanks or apostrophes. Brackets become a minus."""
    for pattern, replacement in _REWRITES.items():
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    grouped = f"^{_LEAD}({_OTHER_GROUPING}[0-9]{{3}})+([.,][0-9]*)?$"
    joined = pc.replace_substring_regex(texts, _OTHER_GROUPING, "")
    return pc.if_else(pc.match_substring_regex(texts, grouped), joined, texts)
