"""Finds the line of each key in a TOML text that is known to be valid. tomllib does not keep them."""

import re
import tomllib

from mortspec.errors import Key

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|\#[^\n]*|[\[\]{}=,\n]|[^\s\[\]{}=,#"']+''',
    re.DOTALL,
)


def key_lines(text: str) -> dict[Key, int]:
    return _Scanner(text).scan()


class _Scanner:
    def __init__(self, text: str) -> None:
        self.tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if not token.startswith("#"):
                self.tokens.append((token, line))
            line += token.count("\n")
        self.tokens.reverse()
        self.lines: dict[Key, int] = {}

    def scan(self) -> dict[Key, int]:
        section: Key = ()
        counts: dict[Key, int] = {}
        while self.tokens:
            token, line = self.tokens[-1]
            if token in ("\n", "]"):
                self.tokens.pop()
            elif token == "[":
                self.tokens.pop()
                repeated = self.tokens[-1][0] == "[" and bool(self.tokens.pop())
                names, section = self.names("]"), ()
                for n, name in enumerate(names, 1):
                    section += (name,)
                    if repeated and n == len(names):
                        counts[section] = counts.get(section, -1) + 1
                    section += (counts[section],) if section in counts else ()
                self.mark(section, line)
            else:
                self.value((*section, *self.names("=")), line)
        return self.lines

    def names(self, end: str) -> list[str]:
        text = ""
        while (token := self.tokens.pop()[0]) != end:
            text += token
        names, table = [], tomllib.loads(f"{text} = 0")
        while table:
            names.append(next(iter(table)))
            table = table[names[-1]]
        return names

    def mark(self, key: Key, line: int) -> None:
        for length in range(1, len(key) + 1):
            self.lines.setdefault(key[:length], line)

    def value(self, key: Key, line: int) -> None:
        self.mark(key, line)
        closing = {"[": "]", "{": "}"}.get(self.tokens.pop()[0])
        index = 0
        while closing and (token := self.tokens[-1][0]) != closing:
            line = self.tokens[-1][1]
            if token in (",", "\n"):
                self.tokens.pop()
                index += token == ","
            else:
                self.value((*key, index) if closing == "]" else (*key, *self.names("=")), line)
        while self.tokens[-1][0] not in (",", "\n", "]", "}"):  # the time of a date
            self.tokens.pop()
        if closing:
            self.tokens.pop()
