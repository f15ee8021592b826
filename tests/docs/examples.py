"""Finds the fenced blocks of a Markdown page, and runs them as a reader would."""

import json
import os
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

from support.serving import WAREOPT, isolated_environment

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


class Block(NamedTuple):
    line: int
    language: str
    title: str | None
    text: str
    tested_by: str | None
    """From a comment just above: `<!-- tested by tests/path.py::test_name -->` or `<!-- tested by make TARGET -->`."""
    fails: bool
    """From a comment just above, `<!-- fails -->`: the block shows an error."""


def blocks_of(markdown):
    blocks, above = [], ""
    for token in MarkdownIt().parse(markdown):
        if token.type == "fence":
            title = re.search(r'title="(.+?)"', token.info)
            tested_by = re.fullmatch(r"<!-- tested by `?(.+?)`? -->", above)
            language, fails = token.info.partition(" ")[0], above == "<!-- fails -->"
            blocks.append(
                Block(token.map[0] + 1, language, title and title[1], token.content, tested_by and tested_by[1], fails)
            )
        above = token.content.strip().rpartition("\n")[2] if token.type == "html_block" else ""
    return blocks


def exists(test):
    """Whether this is a make target, or a test function in a file."""
    if test.startswith("make "):
        return all(re.search(rf"^{re.escape(t)}:", (ROOT / "Makefile").read_text(), re.M) for t in test.split()[1:])
    path, _, name = test.partition("::")
    return (ROOT / path).is_file() and f"def {name}(" in (ROOT / path).read_text()


class Reader:
    """Follows one page from the top, in the current folder. Files and variables carry over from block to block."""

    def __init__(self, private_folder, ports):
        self._ports = ports
        self._variables = {"__name__": "__main__"}
        self._saved_environment = private_folder / "environment"
        # Otherwise curl would take an HTTP error for a success.
        (private_folder / ".curlrc").write_text("fail-with-body\nnoproxy = *\n")
        self._environment = {
            **isolated_environment(private_folder),
            "PATH": f"{Path(WAREOPT).parent}{os.pathsep}{os.environ['PATH']}",
            "CURL_HOME": str(private_folder),
        }

    def follow(self, block):
        if block.title:
            Path(block.title).write_text(block.text)
        if block.tested_by:
            assert exists(block.tested_by), f"there is no {block.tested_by}"
            return
        run = {"sh": self._shell, "python": self._python, "yaml": self._problem, "json": json.loads}.get(block.language)
        if run is None:
            assert block.language in ("text", "csv"), f"a block in {block.language!r} needs a `tested by` comment"
            return
        try:
            run(self.with_test_ports(block.text))
        except Exception:
            if not block.fails:
                raise
        else:
            assert not block.fails, "it was meant to fail"

    def with_test_ports(self, text):
        return re.sub(r"(?<=[: ])(50051|8080)\b", lambda port: str(self._ports[int(port[1])]), text)

    def _python(self, code):
        exec(compile(code, "<example>", "exec"), self._variables)

    def _shell(self, script):
        script = f'set -aeo pipefail\n{script}\nenv -0 >"{self._saved_environment}"'
        done = subprocess.run(
            ["bash", "-c", script], env=self._environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        assert done.returncode == 0, f"exit {done.returncode}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
        self._environment = dict(pair.split("=", 1) for pair in self._saved_environment.read_text().split("\0")[:-1])

    def _problem(self, text):
        """A problem may lack the design that `evaluate` needs or the goal that `optimize` needs, but not both."""
        Path(".example.yaml").write_text(text)
        check = f".example.yaml --validate-only --server 127.0.0.1:{self._ports[50051]}"
        self._shell(f"wareopt evaluate {check} || wareopt optimize {check}")
