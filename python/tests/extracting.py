"""What the tests of `extract` share: small projects on the disk, and ways to run them."""

import subprocess
import sys
import textwrap


def tree(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text))


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and ".git" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def copies(template, count=3, **differences):
    """`template` so many times, with its number for `{n}` and one of each of `differences`."""
    return "".join(
        textwrap.dedent(template).format(n=n, **{name: values[n] for name, values in differences.items()})
        for n in range(count)
    )


def python(folder, *arguments):
    return subprocess.run([sys.executable, "-B", *arguments], cwd=folder, capture_output=True, check=False)


def command(folder, *arguments):
    return python(folder, "-m", "hemstitch", "extract", *arguments)
