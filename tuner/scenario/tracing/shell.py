"""The commands in a shell script. It follows variables, `cd` and the idioms for a script's own folder, and no more."""

import dataclasses
import itertools
import os
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

from tuner.scenario.tracing.commands import OPAQUE, tool_name
from tuner.scenario.tracing.trace import (
    CommandLead,
    Role,
    Surroundings,
    Trace,
    find_program,
    is_file,
    is_folder,
    normal,
    start_of,
    word_set,
)

_KEYWORDS = word_set("if then elif else fi do done while until ! { } eval export local readonly declare")
_NO_COMMAND = word_set("for case esac function select")
# What these make is the run's own work, and differs from run to run.
_BUILDERS = OPAQUE | word_set("cc gcc g++ c++ clang clang++ gfortran rustc javac cp mv ln")
_OPERATOR = re.compile(r"[();<>|&]+")
_ASSIGNMENT = re.compile(r"([A-Za-z_]\w*)=(.*)", re.DOTALL)
_VARIABLE = re.compile(r"\$(\w+|[@*])|\$\{(\w+)(?:\[[0@*]\])?(?:(:?[-=]|%/\*)([^{}]*))?\}")
_INNERMOST_SUBSTITUTION = re.compile(r"\$\(\([^()]*\)\)|\$\(([^()]*)\)|`([^`]*)`")
_HERE_DOCUMENT = re.compile(r"""(?ms)<<-?[ \t]*["']?([A-Za-z_]\w*)["']?([^\n]*)\n(.*?)^[ \t]*\1$""")
_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|(?<!\S)#[^\n]*""")
_CASE_PATTERN = re.compile(r"(?m)^[ \t]*[^\s()]+\)")
_BETWEEN_ITEMS = "\x1f"  # of an array, which is kept as one text
_MOST_JOINED_LINES = 50
_LARGEST_SOURCED_FILE = 2**20
_LONGEST_WORD = 2**15  # each line may double a variable


class ShellReader:
    def __init__(self, trace: Trace, surroundings: Surroundings, script: Path | None = None) -> None:
        self._trace = trace
        self._surroundings = surroundings
        self._folder = surroundings.folder
        self._variables = dict(surroundings.variables)
        self._commands: list[CommandLead] = []
        self._sourced: set[Path] = set()
        self._substitutions = itertools.count()
        self._arguments = list(surroundings.arguments) or ["sh"]
        if script:
            self._variables["BASH_SOURCE"] = str(script)
            if self._arguments[0] != str(script):  # the arguments are another script's, which only names this one
                self._arguments = [str(script)]

    def read(self, text: str, role: Role) -> None:
        """Leave a lead for each command in the text."""
        self._read_lines(text)
        if any(tool_name(command.words[0]) in _BUILDERS for command in self._commands):
            role = Role.CODE
        self._trace.leads.extend(command._replace(role=role) for command in self._commands)

    def _read_lines(self, text: str) -> None:
        text = text.replace("\r\n", "\n").replace("\\\n", " ")
        text = _HERE_DOCUMENT.sub(self._without_document, text)
        text = _COMMENT.sub(lambda match: match[1] or "", text)
        if re.search(r"\besac\b", text):
            text = _CASE_PATTERN.sub("", text)
        for line in _whole_lines(text):
            self._read_line(line)

    def _without_document(self, match: re.Match[str]) -> str:
        self._trace.spellings.add_text(match[3])
        for word in re.findall(r"[\w./-]+\.\w+", match[3]):
            self._trace.add_named(word, [self._folder], self._here())
        return match[2]

    def _read_line(self, line: str) -> None:
        # A substitution is read when its command is reached, since it may use what the line has set before.
        held: dict[str, str] = {}
        while match := _INNERMOST_SUBSTITUTION.search(line):
            name = f"_substitution{next(self._substitutions)}"
            held[name] = match[1] or match[2] or ""
            line = f"{line[: match.start()]}${{{name}}}{line[match.end() :]}"
        self._read_tokens(_tokens(line) or [], held)

    def _read_tokens(self, tokens: list[str], held: dict[str, str]) -> list[str]:
        """Gives the words of the last command."""
        words: list[str] = []
        last: list[str] = []
        for previous, token in itertools.pairwise(["", *_simplified(tokens), ";"]):
            if _is_redirection(token):
                if previous in ("1", "2"):
                    del words[-1:]
            elif _OPERATOR.fullmatch(token):
                self._take(words)
                last = words or last
                words = []
            elif not _is_redirection(previous):
                words += self._words_of(token, held)
            elif ">" in previous:
                self._trace.add_written(self._expanded(token, held), [self._folder])
            else:
                source = self._expanded(token, held)
                self._trace.add_named(source, [self._folder], self._here())
                self._trace.spellings.add_text(source)
        return last

    def _words_of(self, token: str, held: dict[str, str]) -> list[str]:
        text = self._expanded(token, held)
        return [text] if _ASSIGNMENT.match(token) else text.split(_BETWEEN_ITEMS)

    def _expanded(self, token: str, held: dict[str, str]) -> str:
        def value_of(match: re.Match[str]) -> str:
            name, operator = match[1] or match[2], match[3]
            if name in held:
                return self._output_of(held.pop(name), held)
            value = self._value(name)
            if operator == "%/*" and value:
                return value.rpartition("/")[0]
            if operator and operator != "%/*" and not value:
                return self._expanded(match[4], held)
            if value is None:
                return "" if name.endswith("PATH") else f"${name}"
            return value

        expanded = _VARIABLE.sub(value_of, token)[:_LONGEST_WORD]
        return re.sub(r"(^|=)~(?=/)", lambda match: match[1] + self._variables.get("HOME", "~"), expanded)

    def _value(self, name: str) -> str | None:
        if name == "PWD":
            return str(self._folder)
        if name in ("@", "*"):
            return _BETWEEN_ITEMS.join(self._arguments[1:]) or None
        if name.isdecimal() and int(name) < len(self._arguments):
            return self._arguments[int(name)]
        return self._variables.get(name)

    def _output_of(self, text: str, held: dict[str, str]) -> str:
        """What a substitution prints, where it only works out a path."""
        folder_before = self._folder
        words = [word for word in self._read_tokens(_tokens(text) or [], held) if not word.startswith("-")]
        folder, self._folder = self._folder, folder_before
        match words:
            case ["pwd"]:
                return str(folder)
            case ["dirname", path]:
                return os.path.dirname(path) or "."  # noqa: PTH120 (as the shell's)
            case ["realpath" | "readlink", path]:
                return os.path.realpath(folder / path)
            case ["which" | "command", name]:
                return str(find_program(name, self._here()) or name)
        return "$output"

    def _take(self, words: list[str]) -> None:
        words = list(itertools.dropwhile(_KEYWORDS.__contains__, words))
        for word in words:
            self._trace.spellings.add_text(word)
        if not words or words[0] in _NO_COMMAND:
            return
        assignments = [_ASSIGNMENT.fullmatch(word) for word in words]
        if all(assignments):
            self._variables |= {match[1]: match[2] for match in assignments if match}
        elif words[0] == "shift":
            count = int(words[-1]) if words[-1].isdecimal() else 1
            del self._arguments[1 : 1 + count]
        elif words[0] in ("cd", "pushd"):
            self._change_folder(words[-1])
        elif words[0] in (".", "source") and words[1:]:
            self._source(normal(self._folder / words[1]))
        else:
            self._add_command(words)

    def _change_folder(self, name: str) -> None:
        if is_folder(self._folder / name):
            self._folder = normal(self._folder / name)

    def _source(self, file: Path) -> None:
        if file in self._sourced or not is_file(file) or not os.access(file, os.R_OK):
            return
        self._sourced.add(file)
        if file.name == "activate":  # a virtual environment's
            self._variables["PATH"] = f"{file.parent}{os.pathsep}{self._variables.get('PATH', '')}"
            return
        self._trace.files.setdefault(file, Role.CODE)
        self._read_lines(start_of(file, _LARGEST_SOURCED_FILE).decode(errors="replace"))

    def _add_command(self, words: list[str]) -> None:
        is_whole_line = " " in words[0] and not _ASSIGNMENT.match(words[0]) and not is_file(self._folder / words[0])
        if is_whole_line:  # a variable that holds a program with its arguments
            words = [*words[0].split(), *words[1:]]
        if words and words[0] in ("tee", "rm"):
            for word in words[1:]:
                self._trace.add_written(word, [self._folder])
        elif words:
            self._commands.append(CommandLead(words, self._here(), Role.CODE))

    def _here(self) -> Surroundings:
        return dataclasses.replace(self._surroundings, folder=self._folder, variables=dict(self._variables))


def _is_redirection(token: str) -> bool:
    return bool(_OPERATOR.fullmatch(token)) and ("<" in token or ">" in token)


def _simplified(tokens: list[str]) -> list[str]:
    """Without the tests in double brackets, and with each array's assignment as one token."""
    kept: list[str] = []
    remaining = iter(tokens)
    for token in remaining:
        if token == "[[":
            list(itertools.takewhile(lambda each: each != "]]", remaining))
        elif token == "(" and kept and kept[-1].endswith("="):
            items = itertools.takewhile(lambda each: not each.startswith(")"), remaining)
            kept[-1] += _BETWEEN_ITEMS.join(item for item in items if item != ";")
            kept.append(";")
        else:
            kept.append(token)
    return kept


def _whole_lines(text: str) -> Iterator[str]:
    """The lines, joined where a quote or a substitution goes on in the next."""
    lines = text.split("\n")
    start = 0
    while start < len(lines):
        for end in range(start + 1, start + _MOST_JOINED_LINES):
            joined = " ; ".join(lines[start:end])
            is_closed = joined.count("$(") + joined.count("=(") <= joined.count(")")
            if is_closed and _tokens(joined) is not None:
                yield joined
                start = end
                break
        else:
            start += 1


def _tokens(line: str) -> list[str] | None:
    """None where a quote is left open."""
    lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    try:
        return list(lexer)
    except ValueError:
        return None
