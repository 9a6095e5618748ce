"""Running a tool: one message and an exit code for each failure, as pardal itself gives."""

import importlib
import sys


class BadInputError(Exception):
    """Its text names the cause and the remedy."""


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


def run(tool: str) -> int:
    try:
        importlib.import_module(f"pardal._tools.{tool}").main()
    except BadInputError as error:
        note(f"pardal-{tool}: error: {error}")
        return 2
    except ModuleNotFoundError as error:
        package = str(error.name).split(".")[0].replace("sklearn", "scikit-learn")
        note(f"pardal-{tool}: error: {sys.executable} lacks {package}; 'pip install {package}'")
        return 1
    except ImportError as error:
        note(f"pardal-{tool}: error: {error}")
        return 1
    except (OSError, MemoryError) as error:
        note(f"pardal-{tool}: error: {error or 'out of memory'}; check the disk, paths and memory")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
