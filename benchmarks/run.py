"""Run every bench_*.py here, or the ones named (`run.py rack shift`), and print their figures as Markdown."""

import sys
from importlib import import_module
from pathlib import Path


def main() -> None:
    known = [path.stem.removeprefix("bench_") for path in sorted(Path(__file__).parent.glob("bench_*.py"))]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}; there are {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        print(f"\n### {name.replace('_', ' ').capitalize()}\n\n| what | measured | target |\n|---|---|---|")
        for figure in import_module(f"bench_{name}").measure():
            missed = " **missed**" if figure.met is not None and not figure.met else ""
            print(f"| {figure.what} | {figure.measured} | {figure.target}{missed} |", flush=True)


if __name__ == "__main__":
    main()
