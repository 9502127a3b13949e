"""Parses SQL into a `Condition` with sqlglot, and refuses all that is outside a small grammar."""

from __future__ import annotations  # Before sqlglot 30, Expr had another name.

import functools
import itertools
import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

from sqlglot import Dialect, exp
from sqlglot.errors import ParseError, TokenError
from sqlglot.tokens import Token, TokenType

from beam_triangles.errors import UsageError, printable
from beam_triangles.table.values import time_formats, times
from beam_triangles.table.values.number_styles import PLAIN_NUMBER
from beam_triangles.table.values.numbers import TRUTHS
from beam_triangles.table.where import condition as tree
from beam_triangles.table.where.condition import Condition, Literal, ValueType
from beam_triangles.table.where.evaluation import OPERATORS

_GRAMMAR = "a condition has comparisons, IN, BETWEEN, LIKE, IS NULL, AND, OR, NOT and brackets"
_KEYWORDS = {*"AND OR NOT IN BETWEEN LIKE ILIKE ESCAPE IS NULL TRUE FALSE".split()}
_TIME_TYPES = {"DATE", "TIMESTAMP", "TIMESTAMPTZ", "DATETIME"}  # One example is DATE '2024-03-01'.
_SIGNS = {*"( ) , . + - = == <> != < <= > >=".split()}
_VALUES = (TokenType.IDENTIFIER, TokenType.NUMBER, TokenType.STRING)
_ORDERS = (TokenType.LT, TokenType.GT)
_COMPARISONS: dict[type, str] = {
    exp.EQ: "=",
    exp.NEQ: "<>",
    exp.LT: "<",
    exp.LTE: "<=",
    exp.GT: ">",
    exp.GTE: ">=",
}
_MIRRORED = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_DEEPEST = 30  # sqlglot takes some twenty of Python's frames for each level of brackets.
_LONGEST_CONDITION, _LONGEST_PATTERN = 8_000_000, 10_000  # These count characters.
_VALUE = r"'[^']*(?:''[^']*)*'|-?[0-9]+(?:\.[0-9]+)?"
_QUOTED_OR_LONG_LIST = re.compile(
    r"""(?is)'[^']*'|"[^"]*"|`[^`]*`|\[[^]]*]|--[^\n]*|/\*.*?\*/"""
    rf"|(?P<opening>\bin\s*\()(?P<values>\s*(?:{_VALUE})(?:\s*,\s*(?:{_VALUE})){{16,}})(?=\s*\))"
)
_LEAD = "0 "  # After a first word such as `show`, sqlglot would take the rest as one string.

Operand = str | Literal  # A string is the name of a column.


@functools.lru_cache(maxsize=4)  # A call in Python checks its options more than once.
def parse(text: str, formats: tuple[str, ...], zone: str = "") -> Condition:
    """Parse a condition, which may write its times in ISO 8601 or in these formats."""
    try:
        return _Parser(text, formats, zone).parse()
    except RecursionError:
        raise UsageError(f"--where '{printable(text, 60)}' is nested too deeply") from None


class _Parser:
    def __init__(self, text: str, formats: Sequence[str], zone: str) -> None:
        self._text, self._formats = re.sub(r"\r\n?", "\n", text), formats
        self._zone = zone
        self._lists: dict[str, list[Literal]] = {}  # A stand-in replaces each in the text.
        self._short = ""  # This is the text with those stand-ins, as sqlglot sees it.
        self._dialect = Dialect.get_or_raise("sqlite")  # It quotes names in all the usual ways.

    def parse(self) -> Condition:
        if len(self._text) > _LONGEST_CONDITION:
            raise self._error(f"it is longer than the limit of {_LONGEST_CONDITION:,} characters")
        if re.search("[\ud800-\udfff]", self._text):  # These are bytes that the locale lacks.
            raise self._error("it is not valid text")
        self._short = _LEAD + _QUOTED_OR_LONG_LIST.sub(self._stand_in, self._text)
        tokens = self._tokens()
        if not tokens:
            raise self._error("the condition is empty")
        try:
            (parsed,) = self._dialect.parser().parse_into(exp.Condition, tokens, self._short)
        except ParseError as error:
            place = (error.errors[0]["line"], error.errors[0]["col"])
            token = next((each for each in tokens if (each.line, each.col) == place), tokens[-1])
            is_cut_short = token is tokens[-1] and "Unexpected" not in str(error.errors[0])
            problem = "something must follow" if is_cut_short else "cannot understand"
            raise self._error(f"{problem} {self._place(token)}") from None
        return self._condition(parsed)

    def _tokens(self) -> list[Token]:
        """Tokenize. Any word outside the grammar names a column, as `from` often does."""
        try:
            tokens = self._dialect.tokenize(self._short)[1:]
        except TokenError:
            closed = re.match(r"""('[^']*'|"[^"]*"|`[^`]*`|\[[^]]*]|[^'"`[])*""", self._text)
            start = closed.end() if closed else 0
            raise self._error(f"the quote at character {start + 1} is never closed") from None
        for token, following in zip(tokens, [*tokens[1:], None], strict=False):
            word = token.text.upper()
            if token.token_type in _VALUES or word in _KEYWORDS or word in _SIGNS:
                continue
            if word in _TIME_TYPES and following and following.token_type == TokenType.STRING:
                continue
            if not re.fullmatch(r"[^\W\d][\w$]*", self._written(token)):
                raise self._error(f"cannot use {self._place(token)}: {_GRAMMAR}")
            token.token_type = TokenType.IDENTIFIER
        steps = ({TokenType.L_PAREN: 1, TokenType.R_PAREN: -1}.get(t.token_type, 0) for t in tokens)
        if max(itertools.accumulate(steps), default=0) > _DEEPEST:
            raise self._error(f"it has too many brackets within one another: {_DEEPEST} at most")
        for token, following in zip(tokens, tokens[1:], strict=False):
            self._check_neighbours(token, following)
        return tokens

    def _stand_in(self, found: re.Match[str]) -> str:
        """Read a long list here, as sqlglot takes ten times as long. Its length stays the same."""
        if not found["values"]:
            return found[0]
        name = f"\ud800{found.start()}"  # No condition can hold such a character.
        self._lists[name] = [
            self._quoted(value[1:-1].replace("''", "'")) if value[0] == "'" else self._number(value)
            for value in re.findall(_VALUE, found["values"])
        ]
        return f"{found['opening']}'{name}'".ljust(len(found[0]))

    def _check_neighbours(self, token: Token, following: Token) -> None:
        """Refuse bad neighbours here, as sqlglot forgives some and gives no place for others."""
        if token.token_type in _ORDERS and following.token_type in _ORDERS:  # sqlglot sees a shift.
            raise self._error(f"cannot understand {self._place(following)}")
        if token.token_type not in _VALUES:
            return
        if following.token_type in _VALUES:
            raise self._error(
                f"cannot understand {self._place(following)}: join tests with AND or OR, and put "
                "'text' in single quotes and a \"column name\" in double ones"
            )
        if following.token_type in (TokenType.DASH, TokenType.PLUS):
            raise self._error(
                f"cannot use {self._place(following)}: there is no arithmetic, so write a date "
                "as '2024-03-01' and a column as \"its-name\""
            )
        if following.token_type == TokenType.L_PAREN:
            raise self._error(f"cannot call {self._place(token)}: {_GRAMMAR}, and no functions")

    def _condition(self, node: exp.Expr | None) -> Condition:
        if isinstance(node, exp.Paren):
            return self._condition(node.this)
        if isinstance(node, exp.And | exp.Or):
            parts = tuple(self._condition(part) for part in node.flatten())
            return tree.And(parts) if isinstance(node, exp.And) else tree.Or(parts)
        if isinstance(node, exp.Not):
            return tree.Not(self._condition(node.this))
        escape = ""
        if isinstance(node, exp.Escape):
            node, escape = node.this, self._string(node.expression)
        if node is None:
            raise self._error("a test is missing")
        test = self._test(node, escape)
        return tree.Not(test) if node.args.get("negate") else test

    def _test(self, node: exp.Expr, escape: str) -> Condition:
        if isinstance(node, exp.Like | exp.ILike):
            regex = self._like_as_regex(self._string(node.expression), escape)
            return tree.Like(self._column(node.this), "(?i)" * isinstance(node, exp.ILike) + regex)
        if escape:
            raise self._unsupported(node)
        if type(node) in _COMPARISONS:
            return self._compare(node.this, _COMPARISONS[type(node)], node.expression)
        if isinstance(node, exp.Between):
            low = self._compare(node.this, ">=", node.args["low"])
            return tree.And((low, self._compare(node.this, "<=", node.args["high"])))
        if isinstance(node, exp.In) and node.expressions:
            column, first = self._operand(node.this), node.expressions[0]
            listed = self._lists.get(first.name) if first.is_string else None
            items: Sequence[Operand] = listed or list(map(self._operand, node.expressions))
            values = tuple(item for item in items if isinstance(item, Literal))
            if isinstance(column, str) and len(values) == len(items):
                return tree.In(column, tree.LiteralList.of(values))
            return tree.Or(tuple(self._compare_operands(column, "=", item) for item in items))
        if isinstance(node, exp.Is) and isinstance(node.expression, exp.Null | exp.Boolean):
            is_null = tree.IsNull(self._column(node.this))
            if isinstance(node.expression, exp.Null):
                return is_null
            sign = "<>" if node.expression.this else "="
            return tree.And((tree.Not(is_null), self._compare(node.this, sign, exp.false())))
        if isinstance(node, exp.Column | exp.Boolean | exp.Null):
            return self._compare(node, "<>", exp.false())  # Any number but 0 is true.
        raise self._unsupported(node)

    def _compare(self, first: exp.Expr, operator: str, second: exp.Expr) -> Condition:
        return self._compare_operands(self._operand(first), operator, self._operand(second))

    def _compare_operands(self, left: Operand, operator: str, right: Operand) -> Condition:
        if isinstance(left, str):
            if isinstance(right, str):
                return tree.CompareColumns(left, operator, right)
            is_order = operator not in ("=", "<>")
            if is_order and right.time is None and time_formats.is_day_or_month_first(right.text):
                raise self._error(
                    f"'{printable(right.text)}' may have the day or the month first: "
                    "write a date as '2024-03-01'"
                )
            return tree.Compare(left, operator, right)
        if isinstance(right, str):
            return self._compare_operands(right, _MIRRORED[operator], left)
        if ValueType.NULL in (left.kind, right.kind):
            return tree.Constant(None)
        if left.kind is right.kind is ValueType.TEXT:
            return tree.Constant(OPERATORS[operator](left.text, right.text))
        if left.number is None or right.number is None:
            raise self._error(f"'{printable(left.text)}' is compared with no column")
        return tree.Constant(OPERATORS[operator](left.number, right.number))

    def _operand(self, node: exp.Expr) -> Operand:
        node = node.unnest()
        if isinstance(node, exp.Column):
            return ".".join(part.name for part in node.parts)
        if isinstance(node, exp.Null):
            return Literal(ValueType.NULL)
        if isinstance(node, exp.Boolean):
            return Literal(ValueType.BOOLEAN, str(node.this).lower(), Decimal(node.this))
        if isinstance(node, exp.Literal) and node.is_string:
            return self._quoted(node.name)
        if isinstance(node, exp.Cast) and node.this.is_string:
            value = self._quoted(node.this.name)
            if value.time is None:
                raise self._error(f"'{printable(value.text)}' is no date or time")
            return value._replace(kind=ValueType.TIME)
        sign, digits = ("-", node.this.unnest()) if isinstance(node, exp.Neg) else ("", node)
        if isinstance(digits, exp.Literal) and digits.is_number:
            return self._number(sign + digits.name)
        raise self._unsupported(node)

    def _number(self, text: str) -> Literal:
        if (number := _number(text)) is None:
            raise self._error(f"cannot use `{printable(text, 60)}` there: {_GRAMMAR}")
        return Literal(ValueType.NUMBER, text, number)

    def _quoted(self, text: str) -> Literal:
        number = Decimal(TRUTHS[text.lower()]) if text.lower() in TRUTHS else _number(text)
        time = times.read_time(text, [time_formats.ISO], self._zone)
        if time_formats.is_a_date(text):
            if time is None:
                where = f" in {self._zone}" * bool(self._zone)
                raise self._error(f"there is no such date or time as '{printable(text)}'{where}")
            return Literal(ValueType.TIME, text, time=time)
        if time is None and (time := times.read_time(text, self._formats, self._zone)):
            return Literal(ValueType.TIME, text, time=time)
        if pattern := time_formats.pattern_with_a_month_name(text):
            time = times.read_time(text, [pattern], self._zone)
        return Literal(ValueType.TEXT, text, number, time)

    def _column(self, node: exp.Expr) -> str:
        if isinstance(column := self._operand(node), str):
            return column
        raise self._error(f"expected a column in place of {printable(node.sql(), 60)}")

    def _string(self, node: exp.Expr) -> str:
        if not node.is_string:
            raise self._error(f"LIKE takes 'text' in single quotes, not {printable(node.sql())}")
        return str(node.name)

    def _like_as_regex(self, pattern: str, escape: str) -> str:
        if len(pattern) > _LONGEST_PATTERN:
            raise self._error(f"a LIKE pattern may have {_LONGEST_PATTERN:,} characters at most")
        if len(escape) > 1:
            raise self._error("ESCAPE takes one character")
        parts, letters = [], iter(pattern)
        for letter in letters:
            if letter == escape:
                if not (letter := next(letters, "")):
                    raise self._error("a LIKE pattern must not end with its ESCAPE")
            elif letter in "%_":
                parts.append(".*" if letter == "%" else ".")
                continue
            parts.append(rf"\x{{{ord(letter):x}}}")
        return f"(?s)^{''.join(parts)}$"

    def _written(self, token: Token) -> str:
        return (_LEAD + self._text)[token.start : token.end + 1]

    def _place(self, token: Token) -> str:
        shown = printable(self._written(token), 40)
        return f"`{shown}` at character {token.start - len(_LEAD) + 1}"

    def _unsupported(self, node: exp.Expr) -> UsageError:
        return self._error(f"cannot use `{printable(node.sql(), 60)}` there: {_GRAMMAR}")

    def _error(self, problem: str) -> UsageError:
        return UsageError(f'--where "{printable(self._text)}": {problem}')


def _number(text: str) -> Decimal | None:
    try:
        return Decimal(text) if re.fullmatch(PLAIN_NUMBER, text) else None
    except InvalidOperation:  # The exponent has too many digits.
        return None
