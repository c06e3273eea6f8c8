"""Makes a .geo script safe to run: it can then build geometry, and neither run commands nor write files.

Safety does not rest on recognising statements. gmsh gets a script spelled afresh from the tokens,
in which each word that could act outside has been refused, dropped with its statement, or renamed.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from pigp_geo.geometry.raw import Refusal
from pigp_geo.geometry.script_tokens import (
    FOLDER_WORDS,
    Strings,
    Token,
    closing,
    spell,
    statement_end,
    tokenise,
)
from pigp_geo.problem.wording import shown

LONGEST_STRING = 1000  # bytes; gmsh ends a string at 1023 and reads the rest of it as statements
_SHELL = {"SystemCall", "NonBlockingSystemCall", "OnelabRun", "ExternalProcess"}
_COMPUTED_NAMES = {"StringToName", "S2N"}
_LOADS = {"Include", "Merge", "MergeWithBoundingBox"}
_READS = {"ShapeFromFile", "ListFromFile", "FileExists"}
_WRITES = {"Save", "Print", "CreateDir", "Printf", "Plugin"}
_SETTINGS = {"General", "Solver", "Print", "PostProcessing"}
# These only shape or show a mesh that is not used, and some take minutes.
_MESHING = {"Mesh", "Background", "Periodic", "Compound", "SetOrder", "PartitionMesh", "OptimizeMesh"}
_MESHING |= {"AdaptMesh", "Sleep", "SetName", "Homology", "Cohomology", "Betti", "SendToServer"}
_MESHING_ALONE = {"RefineMesh", "RecombineMesh", "Draw"}
_ACTIVE = _LOADS | _WRITES | {"System", "Exit"}
_ANY_ACTIVE = "|".join(sorted(_ACTIVE | _SHELL | _COMPUTED_NAMES | {"FileName"}))
_BLOCK_WORD = "Else|EndIf|EndFor|Return"

FileAdder = Callable[[Path, str], Path | None]


class MissingFile(Refusal):
    """A script names a file that is not there, perhaps in a branch that it never takes."""


def refuse_commands(script: str) -> None:
    """Refuse a script that would run a shell command, or that hides what it would run."""
    tokens = list(tokenise(script))
    lines = script.split("\n")
    found = {
        token.line: f"line {token.line}: {cause}: {shown(lines[token.line - 1].strip())}"
        for token, cause in _dangers(tokens)
    }
    if found:
        raise Refusal(*(f"{found[line]}; nothing was run, remove it to go on" for line in sorted(found)[:20]))


def _dangers(tokens: list[Token]) -> Iterator[tuple[Token, str]]:
    # gmsh skips an If or a loop by searching the raw text for its end, and finds it within a string too.
    can_derail = any(token.kind == "string" and re.search(_BLOCK_WORD, token.text) for token in tokens)
    for index, token in enumerate(tokens):
        if token.text in _SHELL or (token.text == "System" and _takes_argument(tokens, index)):
            yield token, f"{token.text} would run a shell command"
        elif token.text in _COMPUTED_NAMES:
            yield token, f"{token.text} computes a name, which could be that of a shell command"
        elif token.kind == "string" and len(token.text.encode()) > LONGEST_STRING:
            yield token, f"a string of over {LONGEST_STRING} bytes, whose end gmsh would run as statements"
        elif token.kind == "string" and can_derail and (word := re.search(_ANY_ACTIVE, token.text)):
            yield token, f"{word[0]} in a string could run, because a string holds a word such as EndIf"
        elif token.kind == "word" and (word := re.search(f"(?:{_BLOCK_WORD}).*({_ANY_ACTIVE})$", token.text)):
            yield token, f"{word[1]} is hidden in a name, and could run"


def make_harmless(script: str, folder: Path, add_file: FileAdder, strings: Strings) -> str:
    """The script to give gmsh. `add_file` supplies the safe copy of each file that it loads."""
    refuse_commands(script)
    tokens = list(tokenise(script))
    _check_signs(tokens)
    return spell(list(_rewrite(tokens, folder, add_file, strings)))


def _check_signs(tokens: list[Token]) -> None:
    for token in tokens:
        if token.text in ('"', "'"):
            raise Refusal(f"line {token.line}: syntax error: a quote is never closed; close it")
        if "\0" in token.text or (token.kind == "sign" and not "!" <= token.text[0] <= "~"):
            raise Refusal(
                f"line {token.line}: syntax error: {ascii(token.text[:20])} cannot stand in a .geo script; "
                "use plain letters and straight quotes"
            )


def _rewrite(tokens: list[Token], folder: Path, add_file: FileAdder, strings: Strings) -> Iterator[Token]:
    index = 0
    while index < len(tokens):
        token, following = tokens[index], _text_at(tokens, index + 1)
        if token.kind == "word" and following == "=":
            strings.assign(tokens, index, folder)
        if token.text in _LOADS and _takes_argument(tokens, index):
            end = statement_end(tokens, index)
            yield from _load(token, tokens[index + 1 : end], folder, add_file, strings)
            index = end
        elif token.text in _READS and following in ("(", "["):
            end = closing(tokens, index + 1)
            yield from _read(token, tokens[index + 2 : end], folder, add_file, strings)
            index = end
        elif token.text == "Exit" and following != "=":
            yield from _written("Abort;", token)
            index = statement_end(tokens, index)
        elif _is_unwanted(tokens, index):
            index = statement_end(tokens, index)
        else:
            yield _defused(token, folder)
        index += 1


def _defused(token: Token, folder: Path) -> Token:
    """Any other use of an active word is as a variable, which works as well under another name."""
    if token.text in FOLDER_WORDS:
        return _literal(f"{folder}/", token)
    if token.text in _ACTIVE or token.text in ("LogFileName", "ErrorFileName"):
        return replace(token, text=token.text + "_")
    return token


def _is_unwanted(tokens: list[Token], index: int) -> bool:
    """Whether a statement starts here that writes a file, sets up the program, or only makes a mesh."""
    word, following = tokens[index].text, _text_at(tokens, index + 1)
    if word in _SETTINGS and following in (".", "["):
        rest = (_text_at(tokens, ahead) for ahead in range(index + 1, index + 12))
        return (
            next((text for text in rest if text in ("=", "+=", "-=", "*=", "/=", ";", ")")), ";")[-1] == "="
        )
    if word in ("Printf", "Plugin"):
        return following in ("(", "[")
    before = _text_at(tokens, index - 1) if index else ";"
    if before not in (";", ")", "}", "Else", "EndIf", "EndFor", "Return") and word not in _WRITES:
        return False
    if word in _MESHING_ALONE:
        return following == ";"
    return word in _WRITES | _MESHING and _takes_argument(tokens, index)


def _load(word: Token, name: list[Token], folder: Path, add_file: FileAdder, strings: Strings) -> list[Token]:
    value = strings.value_of(name, folder)
    if value is None:
        raise Refusal(
            f"line {word.line}: {word.text} has a computed file name, so the file cannot be checked for shell "
            f'commands; write the name out, as in {word.text} "part.step";'
        )
    try:
        copy = add_file(folder, value)
    except MissingFile as missing:
        report = re.sub(f'["%]|{_BLOCK_WORD}|{_ANY_ACTIVE}', "?", missing.args[0])
        return _written(f'Error("line {word.line}: {report}");', word)
    except Refusal as refusal:
        raise Refusal(*(f"line {word.line}: in {cause}" for cause in refusal.args)) from None
    if copy is None:
        return []
    return [word, _literal(str(copy), word), *_written(";", word)]


def _read(word: Token, name: list[Token], folder: Path, add_file: FileAdder, strings: Strings) -> list[Token]:
    """These functions only read, so a computed name is safe; it must still start from the user's folder."""
    value = strings.value_of(name, folder)
    if value is None:
        argument = [_defused(token, folder) for token in name]
        if not any(token.text in FOLDER_WORDS for token in name):
            start = [*_written("StrCat(", word), _literal(f"{folder}/", word), *_written(",", word)]
            argument = [*start, *argument, *_written(")", word)]
    else:
        try:
            copy = add_file(folder, value) if word.text == "ShapeFromFile" else None
        except MissingFile as missing:
            raise Refusal(f"line {word.line}: {missing.args[0]}") from None
        argument = [_literal(str(copy or folder / value), word)]
    return [word, *_written("(", word), *argument, *_written(")", word)]


def _literal(path: str, near: Token) -> Token:
    if '"' in path or re.search(_BLOCK_WORD, path) or len(path.encode()) > LONGEST_STRING:
        raise Refusal(f"line {near.line}: the path {shown(path)} cannot be given to gmsh safely; rename it")
    return Token("string", f'"{path}"', near.line)


def _written(text: str, near: Token) -> list[Token]:
    return [replace(token, line=near.line) for token in tokenise(text)]


def _text_at(tokens: list[Token], index: int) -> str:
    return tokens[index].text if index < len(tokens) else ""


def _takes_argument(tokens: list[Token], index: int) -> bool:
    """A command is followed by a value, and a variable by a sign or by `In`."""
    return index + 1 < len(tokens) and tokens[index + 1].kind != "sign" and tokens[index + 1].text != "In"
