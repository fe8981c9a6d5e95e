"""Runs clang-tidy on every C++ file of a build, once each: python .ci/tidy.py BUILD SCRATCH"""

from __future__ import annotations

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from exdiv._core import usable_cores

CONFIG = Path(__file__).parents[1] / ".clang-tidy"
GCC_ONLY = re.compile(r"-fno-semantic-interposition|-Winvalid-pch|-include \S+cmake_pch\S+")


def main(build: Path, scratch: Path) -> int:
    # A kernel is compiled three times. Its last build, the widest, stands for them all.
    commands = {c["file"]: c for c in json.loads((build / "compile_commands.json").read_text())}
    commands = {file: command for file, command in commands.items() if "cmake_pch" not in file}
    for command in commands.values():
        command["command"] = GCC_ONLY.sub("", command["command"])
    scratch.mkdir(parents=True, exist_ok=True)
    (scratch / "compile_commands.json").write_text(json.dumps(list(commands.values())))

    def is_clean(file: str) -> bool:
        tidy = ["clang-tidy", "--quiet", f"--config-file={CONFIG}", "-p", str(scratch), file]
        run = subprocess.run(tidy, capture_output=True)
        if run.returncode:
            print(run.stdout.decode(), run.stderr.decode(), flush=True)
        return run.returncode == 0

    with ThreadPoolExecutor(usable_cores()) as pool:
        clean = list(pool.map(is_clean, sorted(commands)))  # The slowest, in the build, is first.
    print(f"clang-tidy: {sum(clean)} of {len(clean)} files are clean")
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
