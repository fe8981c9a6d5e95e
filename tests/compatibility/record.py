"""Records what a commit offers and writes: python tests/compatibility/record.py COMMIT

It installs the commit in an environment of its own, and fills releases/COMMIT from that.
"""

import argparse
import contextlib
import inspect
import io
import json
import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).resolve().parent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="install here, and use it again")
    parser.add_argument("--installed", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.installed:
        return record(HERE / "releases" / args.commit)
    commit = git("rev-parse", "--verify", args.commit + "^{commit}").decode()[:7]
    if (HERE / "releases" / commit).exists():
        sys.exit(f"{commit} is recorded already, and a record never changes")
    with tempfile.TemporaryDirectory() as scratch:
        place = (args.keep or Path(scratch)).resolve() / commit
        if not (place / "venv/bin/exdiv").exists():
            install(commit, place)
        record_programs(place)
        python = [place / "venv/bin/python", "-E"]  # -E, so that PYTHONPATH cannot hide it.
        return subprocess.run([*python, __file__, commit, "--installed"]).returncode


def git(*arguments):
    return subprocess.check_output(["git", "-C", HERE.parents[1], *arguments])


def install(commit, place):
    source = place / "source"
    source.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "-x", "-C", source], input=git("archive", commit), check=True)
    subprocess.run([sys.executable, "-m", "venv", place / "venv"], check=True)
    # Unoptimised code builds several times faster.
    settings = {"SKBUILD_BUILD_DIR": place / "build", "CMAKE_ARGS": "-DCMAKE_CXX_FLAGS_RELEASE=-O0"}
    pip = [place / "venv/bin/python", "-E", "-m", "pip", "install", "--quiet"]
    subprocess.run([*pip, f"{source}[plot,parquet,excel]"], env=os.environ | settings, check=True)


def record_programs(place):
    """Gives each new C++ program its answers."""
    include, programs = place / "source/cpp/include", sorted(HERE.glob("programs/*.cpp"))
    for program in programs:
        if not program.with_suffix(".txt").exists():
            compiler = [os.environ.get("CXX", "c++"), "-std=c++17", "-pthread", f"-I{include}"]
            files = [program, place / "build/libexdiv.a", "-o", place / "program"]
            built = subprocess.run([*compiler, *files], capture_output=True, text=True)
            if built.returncode != 0:
                print(f"Left out: {program.name}:", *re.findall("error: .*", built.stderr)[:1])
                continue
            program.with_suffix(".txt").write_bytes(subprocess.check_output(place / "program"))
    recorded = [program for program in programs if program.with_suffix(".txt").exists()]
    headers = "".join(header.read_text("utf-8") for header in include.glob("exdiv/*.hpp"))
    declared = set(re.findall(r"^(?:struct|class|enum class) (\w+) [:{]", headers, re.M))
    used = set(re.findall(r"\w+", "".join(program.read_text("utf-8") for program in recorded)))
    if declared - used:
        print("No C++ program uses", ", ".join(sorted(declared - used)))


def entries(name):
    """Each line of a list, and its margin. An indented line goes on from the one before."""
    text = re.sub(r"\n +", " ", (HERE / name).read_text("utf-8"))
    for line in re.findall(r"^[^#\n].*", text, re.M):
        entry, _, margin = line.partition("  # ")
        yield entry, float(margin or 1e-3)


def record(release):
    import observe

    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(HERE / "inputs", scratch, dirs_exist_ok=True)
        os.chdir(scratch)
        commands = dict(record_commands(observe))
        values, examples = record_examples(observe)
        os.chdir(HERE)
        public = observe.public_names()
        if unused := unused_names(public, values, examples):
            sys.exit(f"Add to examples.txt a use of {', '.join(unused)}, or a value of its class")
        (release / "files").mkdir(parents=True)
        for name in (name for command in commands.values() for name in command["files"]):
            if not name.endswith(".png"):
                shutil.copy(Path(scratch, name), release / "files")

    kinds = {name: type(value) for name, value in values.items() if observe.is_ours(type(value))}
    unexported = {name: kind for name, kind in kinds.items() if kind not in public.values()}
    sections = {
        "libraries": {name: version(name) for name in ("numpy", "pandas")},
        "names": {name: observe.declaration(thing) for name, thing in public.items()},
        "returned": {name: observe.declaration(kind) for name, kind in unexported.items()},
        "flags": observe.command_line(),
        "commands": commands,
        "examples": examples,
    }
    for title, section in sections.items():
        lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in section.items())
        (release / f"{title}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    pickles = {name: pickle.dumps(value, 4) for name, value in values.items()}
    (release / "pickles.pickle").write_bytes(pickle.dumps(pickles, 4))
    print(f"Recorded {len(public)} names, {len(values)} values and {len(commands)} commands.")


def record_commands(observe):
    for command, margin in entries("commands.txt"):
        with contextlib.redirect_stderr(io.StringIO()) as said:
            status = observe.run(command)
        if status != 0 and "out/" in command:
            print(f"Left out: {command}\n  {said.getvalue().strip()}")
            shutil.rmtree("out")
            continue
        files = [Path(shutil.move(file, ".")).name for file in sorted(Path("out").iterdir())]
        yield command, {"margin": margin, "status": status, "files": files}


def record_examples(observe):
    values, examples = {}, {}
    for example, margin in entries("examples.txt"):
        name, code = example.split(" = ", 1)
        try:
            values[name] = observe.evaluate(code, values)
        except (AttributeError, NameError, TypeError, ValueError) as error:
            print(f"Left out: {name}: {error}")
            continue
        examples[name] = {"code": code, "margin": margin, "value": observe.plain(values[name])}
    return values, examples


def unused_names(public, values, examples):
    called = set(re.findall(r"\.(\w+)", " ".join(e["code"] for e in examples.values())))
    kinds = set(map(type, values.values()))
    return [
        name
        for name, thing in public.items()
        if not (thing in kinds if inspect.isclass(thing) else name.rpartition(".")[2] in called)
    ]


if __name__ == "__main__":
    sys.exit(main())
