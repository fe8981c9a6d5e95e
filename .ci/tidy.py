"""Runs clang-tidy on every C++ file of a build, once each: python .ci/tidy.py BUILD SCRATCH"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def main(build: Path, scratch: Path) -> int:
    # A kernel is compiled three times. Its last build, the widest, stands for them all.
    commands = {c["file"]: c for c in json.loads((build / "compile_commands.json").read_text())}
    for command in commands.values():
        command["command"] = command["command"].replace("-fno-semantic-interposition", "")
    scratch.mkdir(parents=True, exist_ok=True)
    (scratch / "compile_commands.json").write_text(json.dumps(list(commands.values())))

    def is_clean(file: str) -> bool:
        run = subprocess.run(["clang-tidy", "--quiet", "-p", scratch, file], capture_output=True)
        if run.returncode:
            print(run.stdout.decode(), run.stderr.decode(), flush=True)
        return run.returncode == 0

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        clean = list(pool.map(is_clean, commands))
    print(f"clang-tidy: {sum(clean)} of {len(clean)} files are clean")
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
