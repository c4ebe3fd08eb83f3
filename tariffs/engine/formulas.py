"""The closed grammar of formulas: numbers, percentages, names, + - * /, brackets and six functions."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, reduce

from agencies.core.quantities.parsing import MAX_DIGITS, parse_number, tidy
from tariffs.engine.arithmetic import WHOLE, Number, bounded, greater, lesser, to_places
from tariffs.engine.errors import Unpriced

MAX_LENGTH = 1000
MAX_TOKENS = 300
MAX_DEPTH = 20
NAME = r"[A-Za-z_][A-Za-z0-9_.]*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2}(?![0-9]))?"
VARIANT = rf"({NAME}) ?\(( ?{NAME} ?=[^()]*)\)"
TOKEN = re.compile(rf"{NUMBER}(?: ?%)?|{VARIANT}|{NAME}|\S")
FUNCTIONS = ("min", "max", *WHOLE)


@dataclass(frozen=True)
class Node:
    """`op` is number, name, sum, product or a function. `text` is the literal, or each operand's sign."""

    op: str
    text: str = ""
    operands: tuple["Node", ...] = ()
    number: Fraction = Fraction(0)

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    def value(self, values: Mapping[str, Number]) -> Number:
        if self.op == "number":
            return self.number
        if self.op == "name":
            return values[self.text]
        first, *rest = [operand.value(values) for operand in self.operands]
        if self.op in ("min", "max"):
            return reduce(lesser if self.op == "min" else greater, rest, first)
        if self.op in WHOLE:
            return to_places(first, int(rest[0]) if rest else 0, self.op)
        result = -first if self.text[0] == "-" else first
        for sign, operand in zip(self.text[1:], rest, strict=True):
            result = bounded(_apply(sign, result, operand))
        return result

    def written(self, name: Callable[[str], str] = str) -> str:
        """Writes it as a formula again, with each name replaced."""
        if not self.operands:
            return name(self.text) if self.op == "name" else self.text
        if self.op in FUNCTIONS:
            return f"{self.op}({', '.join(operand.written(name) for operand in self.operands)})"
        words = []
        for sign, operand in zip(self.text, self.operands, strict=True):
            text = operand.written(name)
            words += [sign, f"({text})" if operand.op in ("sum", self.op) else text]
        return ("-" if words[0] == "-" else "") + " ".join(words[1:])


def _apply(sign: str, left: Number, right: Number) -> Number:
    if sign == "/":
        if right == 0:
            raise Unpriced("a formula divides by zero")
        return left / right
    return left + right if sign == "+" else left - right if sign == "-" else left * right


@dataclass(frozen=True)
class Formula:
    tree: Node
    names: tuple[str, ...]

    def value(self, look_up: Callable[[str], Number]) -> Number:
        return self.tree.value({name: look_up(name) for name in self.names})

    @property
    def figure(self) -> Decimal | None:
        """Returns the number as it was written, where the formula is one number and not a percentage."""
        return Decimal(self.tree.text) if self.tree.op == "number" and not self.is_percent else None

    @property
    def is_percent(self) -> bool:
        return self.tree.op == "number" and self.tree.text.endswith("%")


def variant(name: str) -> tuple[str, dict[str, str]]:
    """`fee(meter=old_meter; zone=2)` is the charge `fee` under other answers; a plain name changes none."""
    if not (match := re.fullmatch(VARIANT, name)):
        return name, {}
    pairs = (pair.partition("=") for pair in re.split("[;,]", match[2]))
    return match[1], {changed.strip(): answer.strip() for changed, _, answer in pairs}


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = [(match[0], match.start() + 1) for match in TOKEN.finditer(text)][::-1]
        if len(self.tokens) > MAX_TOKENS:
            raise ValueError(f"a formula has at most {MAX_TOKENS} numbers, names and signs")

    def take(self, *signs: str) -> str:
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in signs else ""

    def fail(self, expected: str) -> ValueError:
        if not self.tokens:
            return ValueError(f"the formula ends where {expected} should follow")
        token, place = self.tokens[-1]
        return ValueError(f"“{token}” at character {place} of the formula: expected {expected}")

    def chain(self, op: str, depth: int) -> Node:
        joiners = "+-" if op == "sum" else "*/"
        signs, operands, sign = "", [], joiners[0]
        while sign:
            signs += sign
            operands.append(self.chain("product", depth) if op == "sum" else self.atom(depth))
            sign = self.take(*joiners)
        return Node(op, signs, tuple(operands)) if len(operands) > 1 else operands[0]

    def atom(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise ValueError(f"a formula nests at most {MAX_DEPTH} deep")
        if sign := self.take("-", "+"):
            inner = self.atom(depth + 1)
            return inner if sign == "+" else Node("sum", "-", (inner,))
        if self.take("("):
            return self.closed(self.chain("sum", depth + 1))
        token = self.tokens[-1][0] if self.tokens else ""
        if re.match(NUMBER, token):
            return _literal(self.take(token))
        if not re.match(NAME, token):
            raise self.fail("a number, a name or a bracket")
        self.take(token)
        return self.call(token, depth + 1) if self.take("(") else Node("name", token)

    def call(self, function: str, depth: int) -> Node:
        if function not in FUNCTIONS:
            raise ValueError(f"“{function}” is not a function: use {', '.join(FUNCTIONS)}")
        operands = [self.chain("sum", depth)]
        while self.take(","):
            operands.append(self.chain("sum", depth))
        if function not in WHOLE and len(operands) < 2:
            raise ValueError(f"{function} compares two or more values")
        if function in WHOLE and not re.fullmatch(r"(-?\d)?", ",".join(o.written() for o in operands[1:])):
            raise ValueError(f"{function} takes a value and, if wanted, a number of places from -9 to 9")
        return self.closed(Node(function, "", tuple(operands)))

    def closed(self, node: Node) -> Node:
        if not self.take(")"):
            raise self.fail("a closing bracket")
        return node


def _literal(token: str) -> Node:
    digits = token.rstrip(" %")
    if len(f"{Decimal(digits):f}") > MAX_DIGITS:
        raise ValueError(f"“{token[:40]}” has more than {MAX_DIGITS} digits")
    percent = token.endswith("%")
    return Node("number", digits + "%" * percent, number=Fraction(Decimal(digits)) / (100 if percent else 1))


@lru_cache(4096)
def parse_formula(text: str) -> Formula:
    """Raises ValueError with the cause. A lone figure may be typed as money: $1,234.50."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula has at most {MAX_LENGTH:,} characters")
    text = tidy(text).replace("×", "*").replace("÷", "/")
    if re.fullmatch(r"[-+]? ?\$? ?[\d.][\d,. ]*", text):
        return Formula(_literal(f"{parse_number(text):f}"), ())
    parser = _Parser(text)
    tree = parser.chain("sum", 0)
    if parser.tokens:
        raise parser.fail("one of + - * /")
    return Formula(tree, tuple(dict.fromkeys(node.text for node in tree.walk() if node.op == "name")))
