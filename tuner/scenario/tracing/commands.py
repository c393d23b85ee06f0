"""From a command line to the program, script, module or class that it runs."""

import dataclasses
import glob
import itertools
import os
import re
import zipfile
from pathlib import Path

from tuner.scenario.tracing import python_files
from tuner.scenario.tracing.trace import (
    CommandLead,
    Role,
    ShellLead,
    Surroundings,
    Trace,
    find_program,
    is_code,
    is_config,
    is_file,
    is_folder,
    is_output_flag,
    normal,
    places,
    word_set,
)

SHELLS = word_set("sh bash dash zsh ksh ash")
PYTHONS = word_set("python pythonw pypy py ipython")
_INTERPRETERS = word_set(
    "rscript r julia node deno bun perl ruby lua luajit php tclsh octave awk gawk mawk dotnet mono wine "
    "pwsh powershell cmd scala groovy runghc papermill jupyter"
)
# These run the rest of their command line.
_LAUNCHERS = word_set(
    "env exec command nice ionice chrt nohup setsid time timeout taskset numactl stdbuf prlimit flock "
    "xargs valgrind xvfb-run mpirun mpiexec srun runsolver runlim uv poetry pipenv pdm hatch pixi conda "
    "mamba micromamba"
)
_LAUNCHER_OPTIONS_WITH_VALUE = word_set("-n --name -e -u --unset -p -o --with --python")
# These run or build something that no file here shows.
OPAQUE = word_set(
    "docker podman singularity apptainer kubectl ssh wsl curl wget sbatch qsub make cmake ninja bazel "
    "cargo go mvn gradle gradlew sbt npm npx yarn uvx pipx matlab"
)
_COMMON_TOOLS = word_set(
    "[ test true false echo printf cat tac head tail cut tr sed grep egrep sort uniq wc tee bc dc expr "
    "seq sleep date rm mv cp ln mkdir rmdir mktemp touch chmod ls find dirname basename readlink realpath "
    "pwd which kill uname hostname nproc jq paste rev tar gzip gunzip zcat xz"
)
_READ_NO_FILE = word_set("mkdir rmdir mktemp echo printf")
_SYSTEM_FOLDERS = ("/bin", "/sbin", "/usr/bin", "/usr/sbin")
_ASSIGNMENT = re.compile(r"([A-Za-z_]\w*)=(.*)", re.DOTALL)
_UNKNOWN_TEXT = re.compile(r"\{[^{}]*\}|\$\w+")  # a placeholder, or a variable that has no value here
_INLINE_CODE_OPTION = re.compile(r"-\w*[eE]|--eval")
_CLASS_PATH_OPTIONS = ("-cp", "-classpath", "--class-path", "-p", "--module-path")
_LIBRARY_VARIABLES = ("PERL5LIB", "PERLLIB", "RUBYLIB", "NODE_PATH", "JULIA_LOAD_PATH", "OCTAVE_PATH")
_MOST_MATCHES = 2000


def follow_command(trace: Trace, lead: CommandLead) -> None:
    words, surroundings = _without_assignments(lead.words, lead.surroundings)
    trace.add_home(surroundings.folder, surroundings)
    for word in lead.words:
        trace.spellings.add_text(word)
    if not words:
        return
    program = find_program(words[0], surroundings)
    tool = tool_name(words[0])
    arguments = words[1:]
    if _is_users_own(words[0], program):
        tool = ""
    if tool in _LAUNCHERS:
        _follow_launcher(trace, tool, CommandLead(arguments, surroundings, lead.role))
        return
    if tool in SHELLS:
        _follow_shell(trace, tool, CommandLead(arguments, surroundings, lead.role))
    elif tool in PYTHONS:
        _follow_python(trace, program, CommandLead(arguments, surroundings, lead.role))
    elif tool == "java":
        _follow_java(trace, CommandLead(arguments, surroundings, lead.role))
    elif tool in _INTERPRETERS:
        _follow_interpreter(trace, tool, CommandLead(arguments, surroundings, lead.role))
    elif tool in OPAQUE:
        trace.add_blind_spot(f"it goes through {tool}")
    elif tool not in _COMMON_TOOLS:
        _follow_program(trace, program, CommandLead(words, surroundings, lead.role))
    if tool not in _READ_NO_FILE:
        _add_arguments(trace, arguments, surroundings)


def tool_name(word: str) -> str:
    """`python` for `/usr/bin/python3.12`."""
    return Path(word).name.lower().removesuffix(".exe").rstrip("0123456789.")


def _is_users_own(word: str, program: Path | None) -> bool:
    """Whether it only shares a tool's name, as `./go` or `./test` may."""
    return program is not None and word.startswith(".") and program.parent.name not in ("bin", "Scripts")


def _without_assignments(words: list[str], surroundings: Surroundings) -> tuple[list[str], Surroundings]:
    variables = dict(surroundings.variables)
    words = list(words)
    while words and (assignment := _ASSIGNMENT.fullmatch(words[0])):
        variables[assignment[1]] = assignment[2]
        del words[0]
    return words, dataclasses.replace(surroundings, variables=variables)


def _follow_launcher(trace: Trace, tool: str, lead: CommandLead) -> None:
    words, surroundings = lead.words, lead.surroundings
    for position, (previous, word) in enumerate(itertools.pairwise(["", *words])):
        if tool == "env" and previous in ("-C", "--chdir"):
            surroundings = dataclasses.replace(surroundings, folder=surroundings.folder / word)
        elif tool == "env" and previous == "-S":
            trace.leads.append(ShellLead(" ".join(words[position:]), surroundings, lead.role))
            return
        elif _starts_command(previous, word, surroundings):
            trace.leads.append(CommandLead(words[position:], surroundings, lead.role))
            if tool in ("conda", "mamba", "micromamba", "pixi", "srun"):
                trace.add_blind_spot(f"{tool} chooses its environment")
            return
    if lead.role is Role.MAIN:
        trace.add_blind_spot(f"the program that {tool} starts was not found")
    elif any(map(_UNKNOWN_TEXT.fullmatch, words)):
        trace.computed_starts.append(set())
    _add_arguments(trace, words, surroundings)


def _starts_command(previous: str, word: str, surroundings: Surroundings) -> bool:
    if _ASSIGNMENT.fullmatch(word) or word.startswith("$"):
        return True
    if word.startswith("-") or word == "run":
        return False
    is_value = previous in _LAUNCHER_OPTIONS_WITH_VALUE and "/" not in word
    program = find_program(word, surroundings)
    return not is_value and program is not None and is_code(program)


def _follow_shell(trace: Trace, tool: str, lead: CommandLead) -> None:
    for position, (previous, word) in enumerate(itertools.pairwise(["", *lead.words])):
        if word.startswith(("-", "+")) or re.fullmatch(r"[-+]\w*o", previous):
            continue
        if any(re.fullmatch(r"-\w*c\w*", option) for option in lead.words[:position]):
            trace.leads.append(ShellLead(word, _given(lead.surroundings, lead.words[position + 1 :]), lead.role))
            return
        local = normal(lead.surroundings.folder / word)
        script = local if is_file(local) else find_program(word, lead.surroundings)
        surroundings = _given(lead.surroundings, [str(script), *lead.words[position + 1 :]])
        _add_script(trace, tool, script, lead._replace(surroundings=surroundings))
        return


def _given(surroundings: Surroundings, arguments: list[str]) -> Surroundings:
    return dataclasses.replace(surroundings, arguments=tuple(arguments))


def _add_script(trace: Trace, tool: str, script: Path | None, lead: CommandLead) -> None:
    if script is None or not is_file(script):
        trace.add_blind_spot(f"the script that {tool} runs was not found")
        return
    language = "shell" if tool in SHELLS else None
    trace.add_code(script, lead.role, lead.surroundings, language)


def _follow_python(trace: Trace, interpreter: Path | None, lead: CommandLead) -> None:
    python_path = python_files.import_path(interpreter, lead.surroundings)
    surroundings = dataclasses.replace(lead.surroundings, python_path=python_path)
    from_folder = dataclasses.replace(surroundings, python_path=(surroundings.folder, *python_path))
    words = iter(lead.words)
    for word in words:
        if option := re.fullmatch(r"-[bBdEiIOPqsSuv]*([mcWX])(.*)", word, re.DOTALL):
            value = option[2] or next(words, "")
            if option[1] == "m":
                python_files.add_main_module(trace, value, lead.role, from_folder)
                return
            if option[1] == "c":
                python_files.read_code(trace, value, from_folder)
                return
        elif word == "-":
            break
        elif not word.startswith("-"):
            script = surroundings.folder / word
            if is_folder(script):
                script /= "__main__.py"
            if is_file(script):
                trace.add_code(script, lead.role, surroundings, "python")
            elif not _code_matching(trace, word, surroundings):
                trace.add_blind_spot(f"the script {word} was not found")
            return


def _follow_interpreter(trace: Trace, tool: str, lead: CommandLead) -> None:
    _add_library_folders(trace, lead)
    files = [lead.surroundings.folder / word for word in lead.words]
    scripts = [file for file in files if is_file(file) and is_code(file)]
    is_inline = any(map(_INLINE_CODE_OPTION.fullmatch, lead.words)) or (tool.endswith("awk") and "-f" not in lead.words)
    if not scripts and not is_inline:
        scripts = [file for file in files[:2] if is_file(file)]
    if scripts:
        _add_script(trace, tool, scripts[0], lead)
        return
    for text in re.findall(r"""["']([^"']+)["']""", " ".join(lead.words)):
        trace.add_named(text, [lead.surroundings.folder], lead.surroundings)
    if not is_inline or (lead.role is Role.MAIN and not tool.endswith("awk")):
        trace.add_blind_spot(f"the code that {tool} runs was not found")


def _add_library_folders(trace: Trace, lead: CommandLead) -> None:
    """Those of options such as `-Ilib`, and of variables such as `PERL5LIB`."""
    surroundings = lead.surroundings
    texts = [re.sub(r"^(--[\w-]+=|-\w)", "", word) for word in lead.words]
    folders = [place for text in texts for place in places(text, [surroundings.folder])]
    folders += [folder for variable in _LIBRARY_VARIABLES for folder in surroundings.search_path(variable)]
    for folder in filter(is_folder, folders):
        trace.add_home(folder, surroundings)
    trace.spellings.stems.update(re.findall(r"\w+", " ".join(texts)))


def _follow_java(trace: Trace, lead: CommandLead) -> None:
    surroundings = lead.surroundings
    class_path = surroundings.variables.get("CLASSPATH", ".")
    main = ""
    words = iter(lead.words)
    for word in words:
        option, _, value = word.partition("=")
        if option in _CLASS_PATH_OPTIONS:
            class_path = value or next(words, "")
        elif not word.startswith(("-", "@")):
            main = word
            break
    if main.endswith((".jar", ".java")):
        _add_script(trace, "java", surroundings.folder / main, lead)
        return
    main_file = main.rpartition("/")[2].replace(".", "/") + ".class"
    holders = []
    for entry in _class_path_entries(class_path, surroundings.folder):
        if is_folder(entry):
            classes = (file for file in trace.effort.files_under(entry) if file.suffix == ".class")
            files = list(itertools.islice(classes, _MOST_MATCHES))
            holders += [entry / main_file] if is_file(entry / main_file) else []
        else:
            files = [entry]
            holders += [entry] if _jar_holds(entry, main_file) else []
        for file in files:
            trace.add_code(file, Role.CODE, surroundings)
    if holders:
        trace.add_code(holders[0], lead.role, surroundings)
    else:
        trace.add_blind_spot(f"the class {main} was not found")


def _class_path_entries(class_path: str, folder: Path) -> list[Path]:
    entries = []
    for text in class_path.split(os.pathsep):
        entry = folder / text
        if entry.name == "*":
            entries += sorted(entry.parent.glob("*.jar"))
        elif is_file(entry) or is_folder(entry):
            entries.append(entry)
    return entries


def _jar_holds(jar: Path, name: str) -> bool:
    try:
        with zipfile.ZipFile(jar) as archive:
            return name in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def _follow_program(trace: Trace, program: Path | None, lead: CommandLead) -> None:
    word = lead.words[0]
    if program is None:
        # In a script, a bare word that is no program is a function or one of the shell's own commands.
        is_built_by_run = normal(lead.surroundings.folder / word) in trace.written
        if any(mark in word for mark in "/${") and not is_built_by_run:
            trace.add_blind_spot(f"the program {word} was not found")
    elif str(program.parent) in _SYSTEM_FOLDERS:
        # The system's updates must not end a study. Such a program may be an interpreter of the user's script.
        trace.files.setdefault(program, Role.CODE)
    elif is_code(program) or os.access(program, os.X_OK):
        trace.add_code(program, lead.role, _given(lead.surroundings, [str(program), *lead.words[1:]]))


def _add_arguments(trace: Trace, words: list[str], surroundings: Surroundings) -> None:
    bases = [surroundings.folder]
    for previous, word in itertools.pairwise(["", *words]):
        flag, text = previous, word
        if "=" in word and not is_file(surroundings.folder / word):
            flag, _, text = word.partition("=")
        elif not previous.startswith("-") or "=" in previous:
            flag = ""
        text = text.removeprefix("@")
        # Before a script, a flag such as --log is a switch. After a compiler's -o comes a program.
        is_log = is_output_flag(flag) and not any(map(is_code, filter(is_file, places(text, bases))))
        if (flag == "-o" or is_log) and not is_config(Path(text)):
            trace.add_written(text, bases)
        trace.add_named(text, bases, surroundings)
        if flag not in ("-m", *_CLASS_PATH_OPTIONS):
            trace.add_folder(text, bases)
        for file in _code_matching(trace, text, surroundings):
            trace.add_code(file, Role.CODE, surroundings)


def _code_matching(trace: Trace, word: str, surroundings: Surroundings) -> list[Path]:
    """The scripts that a word such as `solvers/{algorithm}.py` may stand for."""
    pieces = _UNKNOWN_TEXT.split(word)
    if len(pieces) == 1 or not re.fullmatch(r".*\.[A-Za-z]+", pieces[-1]) or "\0" in word:
        return []
    files = trace.effort.files_matching(surroundings.folder, "*".join(map(glob.escape, pieces)))
    return [file for file in itertools.islice(files, _MOST_MATCHES) if trace.effort.spend(1) and is_code(file)]
