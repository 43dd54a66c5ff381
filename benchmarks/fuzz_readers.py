"""Feed the readers damaged files: python benchmarks/fuzz_readers.py SECONDS SAMPLE...

Anything but the project's own error is a fault; the file that caused it is kept.
"""

import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import ga
from ga.formats.read import LAYOUT_NAMES

PIECES = [
    *[
        b"-1",
        b"0",
        b"1",
        b"2",
        b"1e999",
        b"1e9",
        b"9" * 25,
        b"0.5",
        b"1,5",
        b"null",
        b"true",
        b"nan",
        b"[]",
        b"{}",
        b'""',
    ],
    *[b'"', b",", b";", b"\n", b"\r", b"\t", b" ", b"\0", b"\xff\xfe", b"\xe9", "²٣".encode(), b"/", b"#", b"[", b"}"],
    *[b"job", b"stage", b"machine", b"from,to", b"SSD", b"Reldue", b"3 jobs 2 machines\n", b'"\\ud800"'],
]


def damaged(content: bytes, draws: random.Random) -> bytes:
    for _ in range(draws.randint(1, 4)):
        separator = draws.choice([b"\n", b"\n", b" ", b",", b"\t", b":"])
        parts = content.split(separator)
        at = min(draws.randrange(len(parts)), draws.randrange(len(parts)))  # headers matter most
        piece, cut = draws.choice(PIECES), draws.randrange(len(parts[at]) + 1)
        edits = [[], [parts[at]] * 2, [piece], [parts[at][:cut] + piece + parts[at][cut:]], [parts[at][:cut]]]
        parts[at : len(parts) if draws.random() < 0.15 else at + 1] = draws.choice(edits)
        content = separator.join(parts)
    return content


def main() -> None:
    warnings.simplefilter("ignore")
    deadline, samples = time.monotonic() + float(sys.argv[1]), [Path(name) for name in sys.argv[2:]]
    draws, folder, faults, count = random.Random(0), Path(tempfile.mkdtemp()), set(), 0
    while time.monotonic() < deadline:
        sample, count = draws.choice(samples), count + 1
        path = target = folder / f"case{sample.suffix}"
        if sample.stem.endswith(".setups"):
            path.write_bytes(sample.with_name(sample.name.replace(".setups", "")).read_bytes())
            target = folder / f"case.setups{sample.suffix}"
        target.write_bytes(damaged(sample.read_bytes(), draws))
        try:
            ga.read(path, draws.choice([None] * len(LAYOUT_NAMES) + list(LAYOUT_NAMES)))
        except ga.InputError:
            pass
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1][:2]
            if place not in faults:
                faults.add(place)
                print(target.rename(folder / f"fault{len(faults)}{sample.suffix}"), traceback.format_exc(-2))
        target.unlink(missing_ok=True)
    print(f"{count:,} files, {len(faults)} faults")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
