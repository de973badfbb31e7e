"""Make the reference values: python vectors/make.py [topic...].

A topic is a module in topics/ whose cases() yields Case objects. It becomes data/<topic>.safetensors.
"""

import argparse
import importlib
from pathlib import Path

import mne
from store import write_topic

HERE = Path(__file__).parent


def main() -> None:
    known = sorted(path.stem for path in (HERE / "topics").glob("*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(known)}; all by default")
    topics: list[str] = parser.parse_args().topics or known
    if unknown := set(topics) - set(known):
        parser.error(f"no topic named {', '.join(sorted(unknown))}")
    mne.set_log_level("error")
    for topic in topics:
        cases = list(importlib.import_module(f"topics.{topic}").cases())
        path = HERE / "data" / f"{topic}.safetensors"
        write_topic(path, cases)
        print(f"{topic}: {len(cases)} cases, {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
